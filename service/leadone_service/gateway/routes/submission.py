"""Routes that take a recording and queue its analysis."""

import secrets
from datetime import UTC, datetime
from typing import Any

from fastapi import APIRouter, Request, Response

from leadone.errors import InputError
from leadone.models.catalog import DEFAULT_MODEL, check_model_name
from leadone_service.gateway.guards.access import ACCESS_PROBLEMS, admit
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.routes.analyses import analysis_response
from leadone_service.gateway.routes.waiting import (
    PREFER_PARAMETER,
    find_analysis,
    preferred_wait_s,
    wait_for_outcome,
)
from leadone_service.gateway.schemas import AnalysisResponse, UploadOptions, validated
from leadone_service.gateway.state import gateway_of
from leadone_workers.store.records import Job, StoredAnalysis

router = APIRouter(tags=["analyses"], responses=ACCESS_PROBLEMS)

_DEFAULT_WAIT_S = 10
_MAX_IDEMPOTENCY_KEY_LENGTH = 255
_BACKLOG_RETRY_AFTER_S = 5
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
_FORM = {"multipart/form-data": {"schema": {"$ref": "#/components/schemas/UploadForm"}}}
_CREATE_SPEC = {
    "parameters": [*_QUERY_PARAMETERS, *_HEADER_PARAMETERS],
    "requestBody": {
        "required": True,
        "description": "JSON samples. A device's file is taken too, bare or in the form of `/v1/uploads`: "
        "the body is recognised by its content, whatever its content type. At most 32 MiB, packed or not.",
        # With the form listed here too, generated TypeScript and Kotlin import a class that is never made.
        "content": {
            "application/json": {"schema": {"$ref": "#/components/schemas/SamplesBody"}},
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
        },
    },
}
_UPLOAD_SPEC = {
    "parameters": _HEADER_PARAMETERS,
    "requestBody": {"required": True, "description": "At most 32 MiB, packed or not.", "content": _FORM},
}
_CREATE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": AnalysisResponse, "description": "Finished. Check `status`."},
    202: {
        "model": AnalysisResponse,
        "description": "Accepted and still queued.",
        "headers": {"Location": {"description": "Where to GET it.", "schema": {"type": "string"}}},
    },
    **documented(
        {
            404: "The analysis was erased during the wait.",
            408: "The body stopped arriving.",
            413: "The body is too large, packed or unpacked.",
            415: "The Content-Encoding is not gzip.",
            422: "The recording or an option cannot be used, or the Idempotency-Key was used for another.",
        }
    ),
}


@router.post("/v1/analyses", responses=_CREATE_RESPONSES, openapi_extra=_CREATE_SPEC)
async def create_analysis(request: Request) -> Response:
    """Queues a recording and waits up to 10 s for its result. A noisy one succeeds, labelled `noisy`."""
    client = await admit(request)  # No dependency, since app.py calls this route directly.
    analysis_id = secrets.token_hex(16)
    wait_s = preferred_wait_s(request, _DEFAULT_WAIT_S)
    with gateway_of(request).listener.watching(analysis_id) as watch:
        accepted = await _accept(request, analysis_id, client)
        if isinstance(accepted, StoredAnalysis):
            request.state.log_facts["analysis_id"] = analysis_id
            analysis, headers = await wait_for_outcome(request, accepted, watch, wait_s), {}
        else:
            analysis, headers = (
                await find_analysis(request, accepted, client, wait_s),
                {"Idempotent-Replayed": "true"},
            )
    headers["Location"] = f"/v1/analyses/{analysis.job.id}"
    return analysis_response(analysis, 202 if analysis.status == "queued" else 200, headers)


# A generated client has one method for each route, and that method sends one content type.
@router.post("/v1/uploads", responses=_CREATE_RESPONSES, openapi_extra=_UPLOAD_SPEC)
async def upload_file(request: Request) -> Response:
    """The same as `POST /v1/analyses`, for a device's file."""
    return await create_analysis(request)


async def _accept(request: Request, analysis_id: str, client: str) -> StoredAnalysis | str:
    """The new analysis, or the id of the one that this repeats. The samples are let go on return."""
    gateway = gateway_of(request)
    idempotency_key = request.headers.get("idempotency-key", "")
    if len(idempotency_key) > _MAX_IDEMPOTENCY_KEY_LENGTH:
        detail = f"Idempotency-Key must be at most {_MAX_IDEMPOTENCY_KEY_LENGTH} characters."
        raise InputError(detail, "Idempotency-Key")
    upload = await gateway.intake.read(request, validated(UploadOptions, dict(request.query_params)))
    model = DEFAULT_MODEL if upload.details.model is None else upload.details.model
    check_model_name(model)
    job = Job(
        id=analysis_id,
        client=client,
        request_id=request.state.request_id,
        created_at=datetime.now(UTC),
        model=model,
        reference=upload.details.reference,
        patient_id=upload.details.patient_id,
        recorded_at=upload.details.recorded_at,
    )
    outcome, stored_id = await gateway.store.accept(job, upload.recording, idempotency_key)
    if outcome == "conflict":
        detail = "This Idempotency-Key was used for a different request. Use a new key for each recording."
        raise InputError(detail, "Idempotency-Key")
    if outcome == "full":
        detail = f"The backlog is full, at {gateway.settings.max_backlog} recordings. Try again shortly."
        raise ProblemError(503, detail, retry_after_s=_BACKLOG_RETRY_AFTER_S)
    return StoredAnalysis(job, upload.recording.lane) if outcome == "accepted" else stored_id
