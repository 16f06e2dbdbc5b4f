"""Routes that take a recording in parts, while it is being made."""

from dataclasses import replace
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Path, Query, Request, Response

from leadone.errors import InputError, TooLargeError
from leadone.recording import MAX_DURATION_S, Description, check_duration, checked_rate_hz, checked_unit
from leadone.review.diary import joined
from leadone_common.blobs import names
from leadone_common.blobs.backends import blobs_at, own_blobs
from leadone_common.blobs.threads import in_blob_thread
from leadone_common.store.records import StoredStream
from leadone_common.store.streams import MAX_PARTS_AHEAD, PartOutcome, StreamReport
from leadone_common.stream_gaps import MAX_GAP_SHARE, is_nearly_all_gap
from leadone_service.gateway.audit import record_access
from leadone_service.gateway.caller import Caller
from leadone_service.gateway.guards.access import ACCESS_PROBLEMS, Admitted
from leadone_service.gateway.intake.parts import json_object
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.routes.analyses import erase, json_response
from leadone_service.gateway.routes.submission import (
    ANALYSIS_RESPONSES,
    BODY_PROBLEMS,
    DEFAULT_WAIT_S,
    json_body,
    new_analysis_id,
    new_job,
    submitted_response,
)
from leadone_service.gateway.routes.waiting import PREFER_PARAMETER, find_analysis, preferred_wait_s
from leadone_service.gateway.schemas import StreamOptions, StreamResponse, validated
from leadone_service.gateway.state import gateway_of, log_facts

router = APIRouter(prefix="/v1/streams", tags=["streams"], responses=ACCESS_PROBLEMS)

StreamId = Annotated[str, Path(alias="id")]

_NOT_FOUND = documented({404: "The caller has no such stream."})
_MAX_PART_NUMBER = 10_000_000
_PARTS_NAMED = 10
_RETRY_AFTER_S = 60


@router.post(
    "",
    status_code=201,
    responses={
        201: {"model": StreamResponse, "description": "Open."},
        **BODY_PROBLEMS,
        **documented({422: "An option cannot be used."}),
    },
    openapi_extra=json_body("StreamOptions"),
)
async def open_stream(request: Request, caller: Admitted) -> Response:
    """Opens a stream. Its id is also that of the analysis that closing it makes."""
    gateway = gateway_of(request)
    if request.query_params:
        raise InputError("A stream's options go in its JSON body, not in the query string.")
    options = validated(StreamOptions, json_object(await gateway.intake.read_options(request)))
    rate_hz, unit = checked_rate_hz(options.sampling_rate_hz), checked_unit(options.unit)
    description = Description(
        sample_count=0,
        sampling_rate_hz=rate_hz,
        unit=unit,
        format="json",
        symptoms=joined((), options.diary()),
    )
    job = new_job(request, new_analysis_id(), caller, options)
    blobs = await in_blob_thread(lambda: own_blobs(gateway.settings.blob_store))
    await gateway.room.check_blobs(blobs, 0)
    if not await gateway.store.streams.open(job, description, blobs.location):
        detail = f"This {caller.kind} is at its limit of {gateway.settings.max_open_streams} open streams. Close one."
        raise ProblemError(429, detail, retry_after_s=_RETRY_AFTER_S)
    fields = _public_fields(await find_stream(request, job.id, caller))
    await record_access(request, caller, job.id, "opened")
    return json_response(fields, 201, {"Location": f"/v1/streams/{job.id}"})


@router.put(
    "/{id}/parts/{n}",
    status_code=204,
    response_description="Stored, now or by an earlier try.",
    responses={
        **_NOT_FOUND,
        **BODY_PROBLEMS,
        **documented(
            {
                409: "The stream is closed, or has other samples under this number.",
                422: "The samples or the number cannot be used.",
            }
        ),
    },
    openapi_extra=json_body("StreamPart"),
)
async def put_stream_part(
    request: Request,
    caller: Admitted,
    stream_id: StreamId,
    number: Annotated[int, Path(alias="n", ge=0, le=_MAX_PART_NUMBER)],
) -> Response:
    """Stores a part. Parts count from 0, may come in any order, and may be sent again."""
    gateway = gateway_of(request)
    stream = (await find_stream(request, stream_id, caller, lists_missing=False)).stream
    caller.require_ownership(stream.job)
    part = await gateway.intake.read_part(request)
    outcome = await gateway.store.streams.add_part(stream, number, part, is_stored=False)
    if outcome == "new":
        name = names.stream_part(stream_id, number, part.digest)
        blobs = await in_blob_thread(lambda: blobs_at(stream.blobs))
        await gateway.room.check_blobs(blobs, len(part.content))
        await in_blob_thread(lambda: blobs.put(name, part.content))
        outcome = await gateway.store.streams.add_part(stream, number, part, is_stored=True)
        if outcome not in ("new", "repeated"):  # The stream was closed or erased during the write.
            await in_blob_thread(lambda: blobs.delete(name))
    if outcome not in ("new", "repeated"):
        raise _refusal_of_part(outcome, gateway.settings.max_upload_mb)
    return Response(status_code=204)


@router.get("/{id}", responses={200: {"model": StreamResponse, "description": "The stream."}, **_NOT_FOUND})
async def get_stream(request: Request, caller: Admitted, stream_id: StreamId) -> Response:
    """The result so far, and the parts that are missing."""
    response = await stream_response(request, stream_id, caller)
    await record_access(request, caller, stream_id, "read", "stream")
    return response


async def stream_response(request: Request, stream_id: str, caller: Caller) -> Response:
    report = await find_stream(request, stream_id, caller)
    if not report.stream.is_open:
        analysis = await find_analysis(request, stream_id, caller, 0)
        if analysis.status != "queued":
            analysed_s = report.stream.description.duration_s if analysis.result_json else 0.0
            final = replace(
                report.stream, result_json=analysis.result_json, analysed_s=analysed_s, error=analysis.error
            )
            report = replace(report, stream=final)
    return json_response(_public_fields(report))


@router.post(
    "/{id}/close",
    responses={
        **ANALYSIS_RESPONSES,
        **_NOT_FOUND,
        **documented(
            {
                409: "Parts are missing, or with `allow_missing` nearly all are. The stream stays open.",
                422: "The recording is too short, or an option cannot be used. The stream stays open.",
            }
        ),
    },
    openapi_extra={"parameters": [PREFER_PARAMETER]},
)
async def close_stream(
    request: Request,
    caller: Admitted,
    stream_id: StreamId,
    part_count: Annotated[
        int | None, Query(ge=0, description="How many parts there are, so that lost last ones are noticed.")
    ] = None,
    allow_missing: Annotated[
        bool, Query(description="Take missing parts as stretches without signal.")
    ] = False,
) -> Response:
    """Queues the analysis of the whole, and answers as `POST /v1/analyses` does. It may be repeated."""
    report = await find_stream(request, stream_id, caller)
    caller.require_ownership(report.stream.job)
    action = "closed" if report.stream.is_open else "read"
    while report.stream.is_open:
        lost_last_count = _lost_last_count(report.stream, part_count)
        if not allow_missing:
            _check_whole(report, lost_last_count)
        _check_gaps(report.stream)
        check_duration(report.stream.description.sample_count, report.stream.description.sampling_rate_hz)
        if await gateway_of(request).store.streams.close(report.stream, lost_last_count=lost_last_count):
            break
        report = await find_stream(request, stream_id, caller)
    await record_access(request, caller, stream_id, action)
    wait_s = preferred_wait_s(request, DEFAULT_WAIT_S)
    return submitted_response(await find_analysis(request, stream_id, caller, wait_s))


@router.delete("/{id}", status_code=204, response_description="Erased.", responses=_NOT_FOUND)
async def delete_stream(request: Request, caller: Admitted, stream_id: StreamId) -> Response:
    """Erases a stream, open or closed, with its parts and its analysis."""
    job = (await find_stream(request, stream_id, caller, lists_missing=False)).stream.job
    caller.require_ownership(job)
    await erase(request, job)
    return Response(status_code=204)


async def find_stream(
    request: Request, stream_id: str, caller: Caller, *, lists_missing: bool = True
) -> StreamReport:
    report = await gateway_of(request).store.streams.find(
        stream_id, caller.client, lists_missing=lists_missing
    )
    if report is None or not caller.may_read(report.stream.job):
        raise _no_such_stream()
    log_facts(request)["analysis_id"] = stream_id
    return report


def _no_such_stream() -> ProblemError:
    return ProblemError(404, "There is no such stream. It may have expired or been erased.")


def _lost_last_count(stream: StoredStream, part_count: int | None) -> int:
    if part_count is None:
        return 0
    if part_count < stream.end_part:
        raise InputError(
            f"part_count is {part_count}, but the stream has part {stream.end_part - 1}.", "part_count"
        )
    return part_count - stream.end_part


def _check_gaps(stream: StoredStream) -> None:
    if is_nearly_all_gap(stream):
        raise ProblemError(
            409,
            f"{stream.missing_count:,} of the stream's {stream.end_part:,} parts are missing, and at most "
            f"{MAX_GAP_SHARE:.0%} may be. Check their numbers and send them, or let the stream close by itself.",
        )


def _check_whole(report: StreamReport, lost_last_count: int) -> None:
    end_part = report.stream.end_part
    missing = [*report.missing_parts, *range(end_part, end_part + lost_last_count)[: _PARTS_NAMED + 1]]
    if missing:
        numbers = ", ".join(map(str, missing[:_PARTS_NAMED])) + (" and more" * (len(missing) > _PARTS_NAMED))
        raise ProblemError(409, f"Parts are missing: {numbers}. Send them, or close with allow_missing=true.")


def _refusal_of_part(outcome: PartOutcome, max_upload_mb: int) -> Exception:
    match outcome:
        case "conflict":
            return ProblemError(
                409, "This part was stored with other samples. A part cannot change.", field="n"
            )
        case "closed":
            return ProblemError(409, "The stream is closed. Open another for the rest of the recording.")
        case "far_ahead":
            return InputError(f"A part may be at most {MAX_PARTS_AHEAD:,} past the first missing one.", "n")
        case "too_long":
            limits = f"{MAX_DURATION_S / 86_400:g} days and {max_upload_mb} MiB"
            return TooLargeError(f"A stream holds at most {limits}. Close it, and open another.", "samples")
    return _no_such_stream()


def _public_fields(report: StreamReport) -> dict[str, Any]:
    stream: StoredStream = report.stream
    return {
        "id": stream.job.id,
        "status": "open" if stream.is_open else "closed",
        "created_at": stream.job.created_at,
        "closes_at": report.closes_at,
        "reference": stream.job.reference,
        "patient_id": stream.job.patient_id,
        "recorded_at": stream.job.recorded_at,
        "sampling_rate_hz": stream.description.sampling_rate_hz,
        "next_part": stream.end_part,
        "missing_parts": report.missing_parts,
        "missing_count": stream.missing_count,
        "received_s": stream.description.duration_s,
        "analysed_s": stream.analysed_s,
        "result": orjson.Fragment(stream.result_json) if stream.result_json else None,
        "error": stream.error,
    }
