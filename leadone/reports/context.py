"""What a report says about an analysis besides its result."""

from dataclasses import dataclass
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
