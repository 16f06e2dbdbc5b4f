"""Which version of an analysis the page shows, in words."""

from collections.abc import Sequence
from typing import Any

_FROM_EARLIER_RELEASE = (
    "An earlier release made this analysis, so its beats, rhythms and symptoms cannot be changed. "
    "You can set its label and sign it. To correct the rest, upload the recording again."
)
_SIGNING = (
    "Signing files this version as {filed}, in the reports and for the EHR. "
    "It records who approved what, and is no cryptographic or legal signature."
)


def standing(
    version: int, signed_versions: Sequence[int], *, is_corrected: bool, has_annotation: bool
) -> dict[str, Any]:
    """`fallback` is the version that is filed meanwhile, where a draft is on show."""
    signed = signed_versions[-1] if signed_versions else 0
    filed = f"signed version {signed}" if signed else "the machine's result"
    is_draft = version > signed if signed else is_corrected
    if is_draft:
        state, name = "draft", f"Draft{' amendment' * bool(signed)}, version {version}"
        meaning = f"Corrected, but not signed. The reports and the EHR still have {filed}."
    elif len(signed_versions) > 1:
        state, name, meaning = "amended", f"Amended, version {signed}", "It replaces what was signed before."
    elif signed:
        state, name = "signed", f"Signed, version {signed}"
        meaning = "With a reviewer's corrections." if is_corrected else "The machine's result, unchanged."
    else:
        state, name, meaning = (
            "machine",
            "Machine's result",
            "Preliminary: nobody has corrected or signed it.",
        )
    return {
        "state": state,
        "name": name,
        "meaning": meaning,
        "downloads": f"The reports, FHIR and HL7 hold {filed}{', not this draft' * is_draft}.",
        "fallback": {"version": signed, "name": filed} if is_draft else None,
        "limits": None if has_annotation else _FROM_EARLIER_RELEASE,
        "invitation": "Go on reviewing" if is_draft else "Amend" if signed else "Review and sign",
        "sign_title": "Sign an amendment" if signed else "Sign this result",
        "signing": _SIGNING.format(filed="an amendment" if signed else "final"),
    }
