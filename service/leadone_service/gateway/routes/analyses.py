"""Routes that create, read and erase analyses."""

import secrets
from datetime import UTC, datetime
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Path, Request, Response

from leadone.errors import InputError
from leadone.models.catalog import DEFAULT_MODEL, check_model_name
from leadone_service.gateway.guards.access import ACCESS_PROBLEMS, Client
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.routes.waiting import (
    PREFER_PARAMETER,
    find_analysis,
    no_such_analysis,
    preferred_wait_s,
    wait_for_outcome,
)
from leadone_service.gateway.schemas import Analysis, Options, validated
from leadone_service.gateway.state import gateway_of
from leadone_workers.store.records import Job, StoredAnalysis

router = APIRouter(prefix="/v1/analyses", tags=["analyses"], responses=ACCESS_PROBLEMS)

AnalysisId = Annotated[str, Path(alias="id")]
NOT_FOUND = documented({404: "This client has no such analysis."})

_DEFAULT_WAIT_S = 10
_MAX_IDEMPOTENCY_KEY_LENGTH = 255
_BACKLOG_RETRY_AFTER_S = 5
_FILE = {"type": "string", "format": "binary"}
_CREATE_SPEC: dict[str, Any] = {
    "parameters": [
        # Declared here and read by hand, which is quicker than FastAPI's reading of a model.
        *(
            {"name": name, "in": "query", "description": schema.pop("description"), "schema": schema}
            for name, schema in Options.model_json_schema()["properties"].items()
        ),
        PREFER_PARAMETER,
        {
            "name": "Idempotency-Key",
            "in": "header",
            "description": "A repeat with the same key returns the same analysis.",
            "schema": {"type": "string", "maxLength": _MAX_IDEMPOTENCY_KEY_LENGTH},
        },
    ],
    "requestBody": {
        "required": True,
        "description": "Recognised by its content, whatever its content type. At most 32 MiB, packed or not.",
        "content": {
            "application/json": {"schema": {"$ref": "#/components/schemas/SamplesBody"}},
            "application/octet-stream": {"schema": _FILE},
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
            },
        },
    },
}
_CREATE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": Analysis, "description": "Finished. Check `status`."},
    202: {
        "model": Analysis,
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


@router.post("", responses=_CREATE_RESPONSES, openapi_extra=_CREATE_SPEC)
async def create_analysis(request: Request, client: Client) -> Response:
    """Queues a recording and waits up to 10 s for its result. A noisy one succeeds, labelled `noisy`."""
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
    headers["Location"] = f"{router.prefix}/{analysis.job.id}"
    return _answer(analysis, 202 if analysis.status == "queued" else 200, headers)


async def _accept(request: Request, analysis_id: str, client: str) -> StoredAnalysis | str:
    """The new analysis, or the id of the one that this repeats. The samples are let go on return."""
    gateway = gateway_of(request)
    idempotency_key = request.headers.get("idempotency-key", "")
    if len(idempotency_key) > _MAX_IDEMPOTENCY_KEY_LENGTH:
        detail = f"Idempotency-Key must be at most {_MAX_IDEMPOTENCY_KEY_LENGTH} characters."
        raise InputError(detail, "Idempotency-Key")
    upload = await gateway.intake.read(request, validated(Options, dict(request.query_params)))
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


@router.get(
    "/{id}",
    responses={200: {"model": Analysis, "description": "The analysis, finished or not."}, **NOT_FOUND},
    openapi_extra={"parameters": [PREFER_PARAMETER]},
)
async def get_analysis(request: Request, client: Client, analysis_id: AnalysisId) -> Response:
    """Reads an analysis. With `Prefer: wait=N`, answers as soon as it has finished."""
    return _answer(await find_analysis(request, analysis_id, client, preferred_wait_s(request, 0)))


@router.delete("/{id}", status_code=204, response_description="Erased.", responses=NOT_FOUND)
async def delete_analysis(request: Request, client: Client, analysis_id: AnalysisId) -> Response:
    """Erases an analysis and its recording, and cancels its job and its deliveries."""
    if not await gateway_of(request).store.erase(analysis_id, client):
        raise no_such_analysis()
    request.state.log_facts["analysis_id"] = analysis_id
    return Response(status_code=204)


@router.post(
    "/{id}/deliveries/{webhook}/retry",
    status_code=202,
    responses={
        202: {"model": Analysis, "description": "Scheduled."},
        **documented({404: "This client has no such analysis, or it has no delivery to that webhook."}),
    },
)
async def retry_delivery(request: Request, client: Client, analysis_id: AnalysisId, webhook: str) -> Response:
    """Sends an analysis to one of its webhooks again, now and with a fresh schedule of retries."""
    analysis = await find_analysis(request, analysis_id, client, 0)
    if not await gateway_of(request).store.redeliver(analysis, webhook):
        raise ProblemError(404, "This analysis has no delivery to that webhook.", field="webhook")
    return _answer(await find_analysis(request, analysis_id, client, 0), 202)


def _answer(analysis: StoredAnalysis, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    deliveries = [delivery.model_dump(mode="json") for delivery in analysis.deliveries.values()]
    body = orjson.dumps(analysis.public_fields() | {"deliveries": deliveries}, option=orjson.OPT_UTC_Z)
    return Response(body, status, headers, "application/json")
