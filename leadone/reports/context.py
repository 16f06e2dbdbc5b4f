"""What a report says about an analysis besides its result."""

from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any, Literal

from leadone.recording import parsed_time
from leadone.result import Result


@dataclass(frozen=True, kw_only=True)
class Approval:
    """The signature under a result. `reviewer`, `name` and `comment` are the caller's own text.

    `changes` are those in effect, as they were asked for. `superseded` are the results that an EHR may have been
    sent before: the machine's, and then any that were signed earlier.
    """

    version: int
    is_amendment: bool
    reviewer: str
    name: str | None
    at: datetime
    comment: str | None
    changes: list[dict[str, Any]]
    superseded: list[Result]

    @property
    def signer(self) -> str:
        return f"{self.name} ({self.reviewer})" if self.name else self.reviewer


@dataclass(frozen=True, kw_only=True)
class ReportContext:
    """`reference` and `patient_id` are the caller's own text, in any script; `error` explains a failure."""

    analysis_id: str | None = None
    created_at: datetime | None = None
    finished_at: datetime | None = None
    recorded_at: datetime | None = None
    reference: str | None = None
    patient_id: str | None = None
    error: str | None = None
    # These stay out of the repr, from which a document without an analysis id takes its own.
    patient_id_system: str | None = field(default=None, repr=False)
    is_test: bool = field(default=False, repr=False)
    approval: Approval | None = field(default=None, repr=False)

    @property
    def status(self) -> Literal["preliminary", "final", "corrected"]:
        """Of a result, in FHIR's words."""
        if self.approval is None:
            return "preliminary"
        return "corrected" if self.approval.is_amendment else "final"

    @property
    def issued_at(self) -> datetime | None:
        return self.approval.at if self.approval else self.finished_at

    def began_at(self, result: Result | None) -> datetime | None:
        """When the ECG was taken: the caller's word, or else the file's."""
        start = file_start(result)
        return self.recorded_at or (start if isinstance(start, datetime) else None)

    def observed_at(self, result: Result | None) -> datetime | date | None:
        """An EHR files a result by its time, so the recording's arrival stands in for one that is not known."""
        arrival = self.created_at or self.finished_at
        # A file with a time of day but no date contradicts the arrival's time, though not its date.
        return self.began_at(result) or (arrival.date() if arrival and file_start(result) else arrival)


def file_start(result: Result | None) -> datetime | time | None:
    """A result of 0.2.0 has it only in its Holter summary."""
    if result is None:
        return None
    clock = [result.holter.start_date, result.holter.start_time] if result.holter else []
    return parsed_time(result.recording.start_time or "T".join(filter(None, clock)))
