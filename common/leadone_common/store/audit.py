"""Who did what to an analysis. A trail expires or is erased with its analysis."""

from datetime import datetime
from typing import Self

import orjson
from pydantic import BaseModel, Field

from leadone_common.store.records import Job
from leadone_common.store.users import User


class AuditEvent(BaseModel):
    """One thing that someone did to an analysis."""

    at: datetime
    actor: str = Field(description="The token's subject, or the client's name for an API key.")
    issuer: str | None = Field(description="The token's issuer: `leadone` if it was minted. Null for a key.")
    action: str = Field(description="Such as `submitted`, `read` or `exported`. More may be added.")
    detail: str | None = Field(None, description="What was read or exported, such as `report.pdf`.")
    count: int = Field(1, description="How often. Repeats add to this until the analysis is next changed.")
    last_at: datetime | None = Field(None, description="The time of the last repeat.")

    @classmethod
    def of(cls, at: datetime, client: str, user: User | None, action: str, detail: str | None = None) -> Self:
        actor, issuer = (user.subject, user.issuer) if user else (client, None)
        return cls(at=at, actor=actor, issuer=issuer, action=action, detail=detail, count=1, last_at=None)


def submission_of(job: Job) -> AuditEvent:
    """It is not stored, since the job says it all. So it costs nothing, and older analyses have it too."""
    return AuditEvent.of(job.created_at, job.client, job.user, "submitted")


def trail_of(job: Job, stored: dict[bytes, bytes]) -> list[AuditEvent]:
    """Oldest first, from the hash that `record_access` and `record_change` write."""
    events = [AuditEvent(**orjson.loads(event)) for field, event in stored.items() if field != b"changes"]
    return sorted([submission_of(job), *events], key=lambda event: event.at)
