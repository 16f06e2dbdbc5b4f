"""Who is calling, and what they may do."""

from dataclasses import dataclass

from leadone_common.store.records import Job
from leadone_common.store.users import User
from leadone_service.gateway.problems import ProblemError

READ_SCOPE = "leadone.read"
REVIEW_SCOPE = "leadone.review"
SCOPES = frozenset({READ_SCOPE, REVIEW_SCOPE})
# OpenID Connect's own limit.
MAX_SUBJECT_LENGTH = 255
MAX_NAME_LENGTH = 256


@dataclass(frozen=True)
class Caller:
    """A client's API key, which has every scope, or the token of one `user` of that client.

    `name` is the user's display name, if the token has one. It may be a patient's, so it is never logged.
    """

    client: str
    user: User | None = None
    name: str | None = None
    scopes: frozenset[str] = SCOPES

    @property
    def subject(self) -> str | None:
        return self.user.subject if self.user else None

    @property
    def kind(self) -> str:
        return "user" if self.user else "client"

    @property
    def account(self) -> str:
        """Whose limits the request counts against."""
        return self.user.account if self.user else self.client

    @property
    def readable_account(self) -> str:
        """Whose analyses it may list. A reviewer must read what they review, so either scope gives the client's."""
        return self.client if self.scopes else self.account

    def may_read(self, job: Job) -> bool:
        return job.client == self.client and self.readable_account in (job.client, job.account)

    def require_ownership(self, job: Job) -> None:
        """For a change to what the caller may read. No scope lets a user change another's recording."""
        if self.user and job.account != self.account:
            raise insufficient_scope("Only the user who submitted this, or an API key, may do that.")

    def require_scope(self, scope: str) -> None:
        if scope not in self.scopes:
            raise insufficient_scope(f"This needs a token with the scope {scope}, or an API key.", scope)


def insufficient_scope(detail: str, scope: str | None = None) -> ProblemError:
    challenge = 'Bearer error="insufficient_scope"' + (f', scope="{scope}"' if scope else "")
    return ProblemError(403, detail, field="Authorization", headers={"WWW-Authenticate": challenge})
