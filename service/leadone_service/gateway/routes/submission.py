"""Routes that take a recording and queue its analysis."""

import secrets
from datetime import UTC, datetime
from typing import Any, NoReturn

from fastapi import APIRouter, Request, Response

from leadone.errors import InputError, TooLargeError
from leadone.models.catalog import DEFAULT_MODEL, check_model_name
from leadone_common.disks import STORE
from leadone_common.store.analyses import StoredUpload
from leadone_common.store.errors import DiskFullError
from leadone_common.store.records import Job, Refusal, StoredAnalysis
from leadone_service.gateway.audit import log_action, record_access
from leadone_service.gateway.caller import Caller
from leadone_service.gateway.guards.access import ACCESS_PROBLEMS, Admitted
from leadone_service.gateway.intake.large import LargeUpload
from leadone_service.gateway.problems import backlog_is_full, documented, upload_lapsed
from leadone_service.gateway.routes.analyses import analysis_response, erase
from leadone_service.gateway.routes.waiting import (
    PREFER_PARAMETER,
    find_analysis,
    preferred_wait_s,
    wait_for_outcome,
)
from leadone_service.gateway.schemas import AnalysisResponse, UploadDetails, UploadOptions, validated
from leadone_service.gateway.state import gateway_of, log_facts

router = APIRouter(tags=["analyses"], responses=ACCESS_PROBLEMS)

DEFAULT_WAIT_S = 10
_MAX_IDEMPOTENCY_KEY_LENGTH = 255
_NO_OPTIONS = validated(UploadOptions, {})
_HEADER_PARAMETERS = [
    PREFER_PARAMETER,
    {
        "name": "Idempotency-Key",
        "in": "header",
        "description": "A repeat with the same key returns the same analysis.",
        "schema": {"type": "string", "maxLength": _MAX_IDEMPOTENCY_KEY_LENGTH},
    },
]
# Declared here and read by hand, which is quicker than FastAPI's reading of a model.
_QUERY_PARAMETERS = [
    {"name": name, "in": "query", "description": schema.pop("description"), "schema": schema}
    for name, schema in UploadOptions.model_json_schema()["properties"].items()
]
_SIZE_LIMITS = "EDF, WFDB and tables may fill `LEADONE_MAX_UPLOAD_MB`, and all else 32 MiB, packed or not."
_FORM = {"multipart/form-data": {"schema": {"$ref": "#/components/schemas/UploadForm"}}}
_CREATE_SPEC = {
    # Generated clients take these by position, so later ones go last.
    "parameters": sorted(
        [*_QUERY_PARAMETERS, *_HEADER_PARAMETERS],
        key=lambda each: each["name"] in ("start_s", "duration_s", "symptoms"),
    ),
    "requestBody": {
        "required": True,
        "description": "JSON samples. A device's file is taken too, bare or in the form of `/v1/uploads`: "
        "the body is recognised by its content, whatever its content type. " + _SIZE_LIMITS,
        # With the form listed here too, generated TypeScript and Kotlin import a class that is never made.
        "content": {
            "application/json": {"schema": {"$ref": "#/components/schemas/SamplesBody"}},
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
        },
    },
}
_UPLOAD_SPEC = {
    "parameters": _HEADER_PARAMETERS,
    "requestBody": {"required": True, "description": _SIZE_LIMITS, "content": _FORM},
}
ANALYSIS_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": AnalysisResponse, "description": "Finished. Check `status`."},
    202: {
        "model": AnalysisResponse,
        "description": "Accepted and still queued.",
        "headers": {"Location": {"description": "Where to GET it.", "schema": {"type": "string"}}},
    },
}
BODY_PROBLEMS = documented(
    {
        408: "The body stopped arriving, or came too slowly.",
        413: "The body is too large, packed or unpacked.",
        415: "The Content-Encoding is not gzip.",
    }
)
_CREATE_RESPONSES = {
    **ANALYSIS_RESPONSES,
    **BODY_PROBLEMS,
    **documented(
        {
            404: "The analysis was erased during the wait.",
            422: "The recording or an option cannot be used, or the Idempotency-Key was used for another.",
        }
    ),
}


@router.post("/v1/analyses", responses=_CREATE_RESPONSES, openapi_extra=_CREATE_SPEC)
async def create_analysis(request: Request, caller: Admitted) -> Response:
    """Queues a recording and waits up to 10 s for its result. A noisy one succeeds, labelled `noisy`."""
    analysis_id = new_analysis_id()
    wait_s = preferred_wait_s(request, DEFAULT_WAIT_S)
    with gateway_of(request).listener.watching(analysis_id) as watch:
        accepted = await _accept(request, analysis_id, caller)
        if isinstance(accepted, StoredAnalysis):
            log_facts(request)["analysis_id"] = analysis_id
            log_action(request, "submitted")
            analysis, headers = await wait_for_outcome(request, accepted, watch, wait_s), {}
            if analysis.refusal:
                await _raise_refusal(request, analysis, analysis.refusal)
        else:
            analysis = await find_analysis(request, accepted, caller, wait_s)
            await record_access(request, caller, accepted, "read")
            headers = {"Idempotent-Replayed": "true"}
    return submitted_response(analysis, headers)


# A generated client has one method for each route, and that method sends one content type.
@router.post("/v1/uploads", responses=_CREATE_RESPONSES, openapi_extra=_UPLOAD_SPEC)
async def upload_file(request: Request, caller: Admitted) -> Response:
    """The same as `POST /v1/analyses`, for a device's file."""
    return await create_analysis(request, caller)


async def _accept(request: Request, analysis_id: str, caller: Caller) -> StoredAnalysis | str:
    """The new analysis, or the id of the one that this repeats. The samples are let go on return."""
    gateway = gateway_of(request)
    idempotency_key = request.headers.get("idempotency-key", "")
    if len(idempotency_key) > _MAX_IDEMPOTENCY_KEY_LENGTH:
        detail = f"Idempotency-Key must be at most {_MAX_IDEMPOTENCY_KEY_LENGTH} characters."
        raise InputError(detail, "Idempotency-Key")
    has_query = request.scope["query_string"]
    options = validated(UploadOptions, dict(request.query_params)) if has_query else _NO_OPTIONS
    if options.model is not None:
        check_model_name(options.model)  # Before a body that may take an hour to send.
    async with LargeUpload(
        gateway.settings,
        gateway.store,
        gateway.room,
        analysis_id,
        caller.account,
        has_key=bool(idempotency_key),
    ) as large:
        recording, details = await gateway.intake.read(request, options, large)
        job = new_job(request, analysis_id, caller, details)
        has_room = isinstance(recording, StoredUpload) or gateway.room.store_holds(len(recording.content))
        outcome, stored_id = await gateway.store.accept(
            job, recording, idempotency_key, only_repeats=not has_room
        )
    if outcome == "conflict":
        detail = "This Idempotency-Key was used for a different request. Use a new key for each recording."
        raise InputError(detail, "Idempotency-Key")
    if outcome == "full":
        raise backlog_is_full(gateway.settings.max_backlog) if has_room else DiskFullError(STORE)
    if outcome == "lapsed":
        raise upload_lapsed()
    if outcome == "repeated":
        return stored_id
    if isinstance(recording, StoredUpload):
        return StoredAnalysis(job, recording.queue, blobs=recording.blobs, progress=0.0)
    return StoredAnalysis(job, recording.queue)


def json_body(schema: str) -> dict[str, Any]:
    """For the OpenAPI document, of a body that a route reads by hand."""
    content = {"application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}}}
    return {"requestBody": {"required": True, "content": content}}


def new_analysis_id() -> str:
    return secrets.token_hex(16)


def new_job(request: Request, analysis_id: str, caller: Caller, details: UploadDetails) -> Job:
    if details.model is not None:
        check_model_name(details.model)
    return Job(
        id=analysis_id,
        client=caller.client,
        user=caller.user,
        request_id=log_facts(request)["request_id"],
        created_at=datetime.now(UTC),
        model=details.model or DEFAULT_MODEL,
        reference=details.reference,
        patient_id=details.patient_id,
        recorded_at=details.recorded_at,
    )


def submitted_response(analysis: StoredAnalysis, headers: dict[str, str] | None = None) -> Response:
    headers = {**(headers or {}), "Location": f"/v1/analyses/{analysis.job.id}"}
    return analysis_response(analysis, 202 if analysis.status == "queued" else 200, headers)


async def _raise_refusal(request: Request, analysis: StoredAnalysis, refusal: Refusal) -> NoReturn:
    """A file that a worker refuses while its sender waits is refused as a small one is: nothing is kept."""
    await erase(request, analysis.job, "refused")
    raise (TooLargeError if refusal.is_too_large else InputError)(analysis.error or "", refusal.field)
