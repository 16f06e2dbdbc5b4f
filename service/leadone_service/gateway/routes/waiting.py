"""Long-polling, as the `Prefer` header of RFC 7240 asks for it."""

import asyncio
import re
from contextlib import suppress

from fastapi import Request

from leadone_common.store.errors import StoreUnavailableError
from leadone_common.store.listener import Watch
from leadone_common.store.records import StoredAnalysis
from leadone_service.gateway.caller import Caller
from leadone_service.gateway.problems import ProblemError
from leadone_service.gateway.state import gateway_of, log_facts

MAX_WAIT_S = 60
PREFER_PARAMETER = {
    "name": "Prefer",
    "in": "header",
    "description": f"`wait=N` waits N seconds for the result, {MAX_WAIT_S} at most; `respond-async` none.",
    "schema": {"type": "string"},
}

_RETRY_DELAY_S = 0.5
_WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?(\d+(?:\.\d+)?)"?\s*(?:$|[,;])', re.ASCII)


def preferred_wait_s(request: Request, default_s: float) -> float:
    """A preference that cannot be understood is ignored, as the RFC requires."""
    preferences = ",".join(request.headers.getlist("prefer")).lower()
    if wait := _WAIT.search(preferences):
        return min(float(wait[1]), MAX_WAIT_S)
    return 0 if "respond-async" in preferences else default_s


async def find_analysis(request: Request, analysis_id: str, caller: Caller, wait_s: float) -> StoredAnalysis:
    """An analysis that the caller may read, as soon as it has finished or as it is when the time is up."""
    with gateway_of(request).listener.watching(analysis_id) as watch:
        analysis = await _load(request, analysis_id, caller.client)
        if not caller.may_read(analysis.job):
            raise no_such_analysis()
        log_facts(request)["analysis_id"] = analysis.job.id
        return await wait_for_outcome(request, analysis, watch, wait_s)


async def wait_for_outcome(
    request: Request, analysis: StoredAnalysis, watch: Watch, wait_s: float
) -> StoredAnalysis:
    listener, loop = gateway_of(request).listener, asyncio.get_running_loop()
    deadline = loop.time() + wait_s
    while analysis.status == "queued" and loop.time() < deadline and not listener.is_closed:
        if not await watch.changes_by(deadline):
            if analysis.blobs:  # Its progress has moved on, unannounced.
                with suppress(StoreUnavailableError):
                    return await _load(request, analysis.job.id, analysis.job.client)
            break
        if watch.outcome:
            return StoredAnalysis.from_hash(watch.outcome, analysis.job)
        try:
            analysis = await _load(request, analysis.job.id, analysis.job.client)
        except StoreUnavailableError:
            # The job was accepted, and the store may be back before the time is up.
            loop.call_later(_RETRY_DELAY_S, watch.note_change)
    return analysis


def no_such_analysis() -> ProblemError:
    return ProblemError(404, "There is no such analysis. It may have expired or been erased.")


async def _load(request: Request, analysis_id: str, client: str) -> StoredAnalysis:
    analysis = await gateway_of(request).store.analysis(analysis_id, client)
    if analysis is None:
        raise no_such_analysis()
    return analysis
