"""What a report says about an analysis besides its result."""

from dataclasses import dataclass, field
from datetime import datetime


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
    # These two stay out of the repr, from which a document without an analysis id takes its own.
    patient_id_system: str | None = field(default=None, repr=False)
    is_test: bool = field(default=False, repr=False)

    @property
    def observed_at(self) -> datetime | None:
        """An EHR files a result by its time, so the recording's arrival stands in for one that was not given."""
        return self.recorded_at or self.created_at or self.finished_at
