"""Which version of an analysis the page shows, in words."""

from collections.abc import Sequence
from typing import Any

from leadone_common.store.review_records import StoredVersion

_SIGNING = (
    "Signing files this version as {filed}, in the reports and for the EHR. "
    "It records who approved what, and is no cryptographic or legal signature."
)
_ORIGINAL = {"state": "machine", "name": "Machine's result", "meaning": "As it was before anyone changed it."}


def standing(version: int, content: int, signatures: Sequence[StoredVersion]) -> dict[str, Any]:
    """`content` is the version that made its result. A draft's `fallback` is what is filed meanwhile."""
    signed, signed_content = (signatures[-1].version, signatures[-1].content) if signatures else (0, 0)
    filed = f"signed version {signed}" if signed else "the machine's result"
    is_draft = content != signed_content
    if is_draft:
        state, name = "draft", f"Draft{' amendment' * bool(signed)}, version {version}"
        meaning = f"Changed, but not signed. The reports and the EHR still have {filed}."
    elif len(signatures) > 1:
        state, name, meaning = "amended", f"Amended, version {signed}", "It replaces what was signed before."
    elif signed:
        state, name = "signed", f"Signed, version {signed}"
        meaning = "It differs from the machine's result." if content else "The machine's result, unchanged."
    else:
        state, name, meaning = "machine", "Machine's result", "Preliminary: nobody has signed it."
    return {
        "latest": {"state": state, "name": name, "meaning": meaning},
        "original": _ORIGINAL if content else None,
        "downloads": f"PDF, SVG, FHIR and HL7 hold {filed}{', not the draft' * is_draft}."
        + " CSV and WFDB hold the version on show." * bool(content),
        "fallback": {"version": signed, "name": filed} if is_draft else None,
        "invitation": "Go on reviewing" if is_draft else "Amend" if signed else "Review and sign",
        "sign_title": "Sign an amendment" if signed else "Sign this result",
        "signing": _SIGNING.format(filed="an amendment" if signed else "final"),
    }
