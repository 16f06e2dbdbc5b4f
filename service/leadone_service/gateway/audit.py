"""Records who did what: always in the log, and for a stored analysis in its trail too."""

import logging
from contextlib import suppress
from datetime import UTC, datetime

from fastapi import Request

from leadone_common.store.audit import AuditEvent
from leadone_common.store.errors import StoreUnavailableError
from leadone_service.gateway.caller import Caller
from leadone_service.gateway.state import gateway_of, log_facts

_log = logging.getLogger(__name__)
_log.setLevel(logging.INFO)  # A quieter log must not lose the record.


def audit_event(caller: Caller, action: str, detail: str | None = None) -> AuditEvent:
    """For a change, pass its JSON to `record_change` in the script that makes it, and then call `log_action`."""
    return AuditEvent.of(datetime.now(UTC), caller.client, caller.user, action, detail)


def log_action(request: Request, action: str, **facts: str | None) -> None:
    """The line also names the request, its caller and, once that was found, its analysis."""
    known = {name: fact for name, fact in facts.items() if fact}
    _log.info("audit", extra={**log_facts(request), "action": action, **known})


async def record_access(
    request: Request, caller: Caller, analysis_id: str, action: str, detail: str | None = None
) -> None:
    """For what leaves the result as it is. Call it once the answer is ready."""
    log_action(request, action, analysis_id=analysis_id, detail=detail)
    with suppress(StoreUnavailableError):  # Reads go on when the store takes no writes.
        await gateway_of(request).store.record_access(analysis_id, audit_event(caller, action, detail))
