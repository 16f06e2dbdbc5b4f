"""Reads a FHIR server's answer to a transaction."""

import re
from typing import Any

import orjson
from pydantic import AliasPath, BaseModel, Field, ValidationError

from leadone_workers.webhooks.attempt import Outcome

# R4's IssueType. The rest of an issue is free text, which may name a patient.
_ISSUE_TYPES = frozenset(
    "invalid structure required value invariant security login unknown expired forbidden suppressed processing "  # noqa: SIM905
    "not-supported duplicate multiple-matches not-found deleted too-long code-invalid extension too-costly "
    "business-rule conflict transient lock-error no-store exception timeout incomplete throttled".split()
)
_PATIENT_ID = re.compile(r"(?:^|/)Patient/([^/]+)")
_UNLINKED = (
    "The FHIR server holds this result, but not under its patient. Link it there, or delete it there and send "
    "it again."
)


class _Issue(BaseModel):
    severity: str = "error"
    code: str = ""


class _OperationOutcome(BaseModel):
    issue: list[_Issue] = []


class _Response(BaseModel):
    status: str = Field(pattern=r"^[1-5]\d\d\b", coerce_numbers_to_str=True)
    location: str | None = None
    outcome: Any = None


class _Entry(BaseModel):
    response: _Response
    subject: str | None = Field(default=None, validation_alias=AliasPath("resource", "subject", "reference"))


class _Bundle(BaseModel):
    entry: list[_Entry]


def read_transaction_response(reply: bytes, entry_count: int) -> Outcome:
    """A server that runs a transaction as a batch answers 200 even where it refused every entry."""
    try:
        entries = _Bundle.model_validate_json(reply).entry
    except ValidationError:
        entries = []
    responses = [each.response for each in entries]
    if len(responses) != entry_count:
        return Outcome(f"The receiver did not confirm the transaction's entries{describe_issue(reply)}.")
    if refused := [each for each in responses if not each.status.startswith("2")]:
        first = f"{refused[0].status[:3]}{describe_issue(orjson.dumps(refused[0].outcome))}"
        return Outcome(
            f"The FHIR server refused {len(refused)} of {entry_count} entries, the first with {first}."
        )
    if _is_unlinked(entries):
        return Outcome(_UNLINKED)
    created = sum(each.status.startswith("201") for each in responses)
    return Outcome(
        receipt=f"The FHIR server created {created} resources and already had {entry_count - created}."
    )


def _is_unlinked(entries: list[_Entry]) -> bool:
    """A batch whose Patient was refused files the rest under nobody, and a retry then finds them all there."""
    patient = _PATIENT_ID.search(entries[0].response.location or "")
    subjects = [found[1] for each in entries if (found := _PATIENT_ID.search(each.subject or ""))]
    return patient is not None and any(each != patient[1] for each in subjects)


def describe_issue(operation_outcome: bytes) -> str:
    """As in ` (issue: not-found)`, or empty."""
    try:
        issues = _OperationOutcome.model_validate_json(operation_outcome).issue
    except ValidationError:
        return ""
    codes = [
        each.code for each in issues if each.severity in ("fatal", "error") and each.code in _ISSUE_TYPES
    ]
    return f" (issue: {codes[0]})" if codes else ""


def asks_for_a_batch(reply: bytes) -> bool:
    """Medplum allows few conditional entries or updates in a transaction, but links a batch's as well."""
    refusals = (
        b"requires strict isolation but has too many entries",
        b"contains more update operations than allowed",
    )
    return any(b"Transaction " + refusal in reply for refusal in refusals)
