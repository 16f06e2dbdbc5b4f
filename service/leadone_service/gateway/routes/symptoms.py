"""Routes that add entries to the patient's diary, while a recording is made or after its analysis."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response

from leadone.review.diary import joined
from leadone_common.store.records import Job, StoredAnalysis
from leadone_service.gateway.audit import audit_event, log_action
from leadone_service.gateway.caller import REVIEW_SCOPE, Caller
from leadone_service.gateway.guards.access import ACCESS_PROBLEMS, Admitted
from leadone_service.gateway.problems import documented
from leadone_service.gateway.review_schemas import SymptomsRequest
from leadone_service.gateway.reviewing import NextVersion, StaleVersionError
from leadone_service.gateway.routes.analyses import AnalysisId, analysis_response
from leadone_service.gateway.routes.review import read_body
from leadone_service.gateway.routes.streams import StreamId, find_stream, stream_response
from leadone_service.gateway.routes.submission import BODY_PROBLEMS, DEFAULT_WAIT_S, json_body
from leadone_service.gateway.routes.waiting import PREFER_PARAMETER, find_analysis, preferred_wait_s
from leadone_service.gateway.schemas import AnalysisResponse, StreamResponse
from leadone_service.gateway.state import gateway_of

router = APIRouter(tags=["review"], responses=ACCESS_PROBLEMS)

_SPEC = json_body("SymptomsRequest") | {"parameters": [PREFER_PARAMETER]}
_PROBLEMS: dict[int | str, dict[str, Any]] = BODY_PROBLEMS | documented(
    {
        404: "The caller has no such analysis or stream.",
        409: "The analysis is still queued, or has failed.",
        410: "The blob store has lost its beats.",
        422: "An entry cannot be used. None was added.",
    }
)


@router.post(
    "/v1/analyses/{id}/symptoms",
    responses={200: {"model": AnalysisResponse, "description": "They are in `review.result`."}, **_PROBLEMS},
    openapi_extra=_SPEC,
)
async def add_symptoms(request: Request, caller: Admitted, analysis_id: AnalysisId) -> Response:
    """Adds diary entries as a new version. It waits up to 10 s for the result, and may be repeated."""
    symptoms = await _asked(request, caller, (await find_analysis(request, analysis_id, caller, 0)).job)
    return analysis_response(await _add_to_analysis(request, caller, analysis_id, symptoms))


@router.post(
    "/v1/streams/{id}/symptoms",
    responses={200: {"model": StreamResponse, "description": "The stream."}, **_PROBLEMS},
    openapi_extra=_SPEC,
)
async def add_stream_symptoms(request: Request, caller: Admitted, stream_id: StreamId) -> Response:
    """Adds diary entries, which may lie ahead of the samples. Once it is closed, they go to its analysis."""
    stream = (await find_stream(request, stream_id, caller, lists_missing=False)).stream
    symptoms, streams = await _asked(request, caller, stream.job), gateway_of(request).store.streams
    while stream.is_open:
        diary = joined(stream.description.symptoms, symptoms)
        if await streams.set_symptoms(stream, diary, audit_event(caller, "added_symptoms")):
            log_action(request, "added_symptoms")
            break
        stream = (await find_stream(request, stream_id, caller, lists_missing=False)).stream
    else:
        await _add_to_analysis(request, caller, stream_id, symptoms)
    return await stream_response(request, stream_id, caller)


async def _asked(request: Request, caller: Caller, job: Job) -> list[tuple[float, str]]:
    if job.account != caller.account:
        caller.require_scope(REVIEW_SCOPE)
    return [(entry.time_s, entry.text) for entry in (await read_body(request, SymptomsRequest)).symptoms]


async def _add_to_analysis(
    request: Request, caller: Caller, analysis_id: str, symptoms: list[tuple[float, str]]
) -> StoredAnalysis:
    """The patient names no version, so one that a reviewer adds meanwhile only means another try."""
    while True:
        analysis = await find_analysis(
            request, analysis_id, caller, preferred_wait_s(request, DEFAULT_WAIT_S)
        )
        with suppress(StaleVersionError):
            return await NextVersion(request, caller, analysis, caller.client).add_symptoms(symptoms)
