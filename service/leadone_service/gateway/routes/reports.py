"""Routes that give a finished analysis in other forms. None does its work in the event loop."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from leadone.errors import InputError
from leadone.recording import HOUR_S
from leadone.reports.export import beats_csv, episodes_csv, wfdb_annotations
from leadone.reports.trace_model import MAX_TRACE_S, Trace
from leadone.result import Span
from leadone_common import documents
from leadone_common.store.errors import BlobMissingError
from leadone_common.store.records import StoredAnalysis
from leadone_service.gateway import drawing
from leadone_service.gateway.audit import record_access
from leadone_service.gateway.caller import Caller
from leadone_service.gateway.guards.access import ACCESS_PROBLEMS, Admitted
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.review_schemas import TemplateList
from leadone_service.gateway.routes.analyses import NOT_FOUND, AnalysisId
from leadone_service.gateway.routes.waiting import PREFER_PARAMETER, find_analysis, preferred_wait_s
from leadone_service.gateway.schemas import BeatPage, RhythmPage
from leadone_service.gateway.state import gateway_of

router = APIRouter(prefix="/v1/analyses/{id}", tags=["reports"], responses=ACCESS_PROBLEMS | NOT_FOUND)

_SVG, _PDF = "image/svg+xml", "application/pdf"
_CSV, _BINARY, _JSON = "text/csv", "application/octet-stream", "application/json"
_FOR_SCREENS = ("trace", "beats", "rhythms", "templates", "view")
# A reviewer who stops to think must not then wait for a subprocess to start.
_KEPT_FOR_SCREENS_S = 1800
_MAX_PAGE_S = 3 * 3600
# Text too: a generated client reads a plain string as JSON, and refuses any other media type.
_FILE = {"type": "string", "format": "binary"}
_DOCUMENT_PROBLEMS = documented({409: "The analysis is still queued."})
_DRAWING_PROBLEMS = documented(
    {409: "The analysis is still queued, or has failed.", 410: "The recording has expired."}
)
_EXPORT_PROBLEMS = documented(
    {
        409: "The analysis is still queued, or has failed.",
        410: "The blob store has lost its beats.",
        422: "There is no such `version`.",
    }
)
# The report holds the caller's text, and an SVG opened on its own is a page of this origin.
_SVG_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:"
_StartS = Annotated[float | None, Query(ge=0, allow_inf_nan=False, description="0 by default.")]
_DurationS = Annotated[float | None, Query(gt=0, allow_inf_nan=False, description="An hour by default.")]
# Documented by hand, to come last: generated clients take parameters by position.
_Version = Annotated[int | None, Query(ge=0, include_in_schema=False)]
_VERSION_PARAMETER = {
    "name": "version",
    "in": "query",
    "description": "A version of the review; 0 is the machine's. The latest by default, signed or not.",
    "schema": {"type": "integer", "minimum": 0},
}


def _spec(
    media_type: str, schema: dict[str, str], problems: dict[int | str, Any], *parameters: object
) -> dict[str, Any]:
    document = {"description": "The document.", "content": {media_type: {"schema": schema}}}
    return {
        "response_class": Response,
        "responses": {200: document, **problems},
        "openapi_extra": {"parameters": [PREFER_PARAMETER, *parameters]},
    }


def _stretch_spec(
    model: type, description: str, problems: dict[int | str, Any], *parameters: object
) -> dict[str, Any]:
    unusable = documented({422: "A parameter cannot be used."})
    return {
        "responses": {200: {"model": model, "description": description}, **problems, **unusable},
        "openapi_extra": {"parameters": [PREFER_PARAMETER, *parameters]},
    }


@router.get("/fhir", **_spec(documents.FHIR_MEDIA_TYPE, {"type": "object"}, _DOCUMENT_PROBLEMS))
async def get_fhir(request: Request, caller: Admitted, analysis_id: AnalysisId) -> Response:
    """A FHIR R4 Bundle of a DiagnosticReport and its Observations."""
    content = await _document(request, analysis_id, caller, documents.fhir_document)
    return Response(content, media_type=documents.FHIR_MEDIA_TYPE)


@router.get("/hl7v2", **_spec(documents.HL7V2_MEDIA_TYPE, _FILE, _DOCUMENT_PROBLEMS))
async def get_hl7v2(request: Request, caller: Admitted, analysis_id: AnalysisId) -> Response:
    """An HL7 v2.5.1 ORU^R01 message in UTF-8."""
    content = await _document(request, analysis_id, caller, documents.hl7v2_document)
    return Response(content, media_type=f"{documents.HL7V2_MEDIA_TYPE}; charset=utf-8")


@router.get("/report.svg", **_spec(_SVG, _FILE, _DRAWING_PROBLEMS))
async def get_report_svg(request: Request, caller: Admitted, analysis_id: AnalysisId) -> Response:
    """The printable report, at true scale."""
    content = await _draw(request, await _published(request, analysis_id, caller), caller, drawing.draw_svg)
    return Response(content, media_type=_SVG, headers={"Content-Security-Policy": _SVG_POLICY})


@router.get("/report.pdf", **_spec(_PDF, _FILE, _DRAWING_PROBLEMS))
async def get_report_pdf(request: Request, caller: Admitted, analysis_id: AnalysisId) -> Response:
    """The printable report, at true scale."""
    content = await _draw(
        request, await _published(request, analysis_id, caller), caller, documents.pdf_document
    )
    disposition = f'inline; filename="ecg-{analysis_id[:8]}.pdf"'
    return Response(content, media_type=_PDF, headers={"Content-Disposition": disposition})


@router.get("/trace", **_stretch_spec(Trace, "The stretch.", _DRAWING_PROBLEMS))
async def get_trace(
    request: Request,
    caller: Admitted,
    analysis_id: AnalysisId,
    start_s: Annotated[float | None, Query(ge=0, allow_inf_nan=False)] = None,
    duration_s: Annotated[float | None, Query(gt=0, le=MAX_TRACE_S)] = None,
) -> Response:
    """A stretch of the cleaned signal, to draw. By default, the strip that the evidence describes."""
    draw = partial(drawing.draw_trace, start_s=start_s, duration_s=duration_s)
    # The machine's version, so that no correction rescales the trace.
    analysis = await _succeeded(request, analysis_id, caller)
    return Response(await _draw(request, analysis, caller, draw), media_type=_JSON)


@router.get(
    "/beats", **_stretch_spec(BeatPage, "The beats within the stretch.", _EXPORT_PROBLEMS, _VERSION_PARAMETER)
)
async def get_beats(
    request: Request,
    caller: Admitted,
    analysis_id: AnalysisId,
    start_s: _StartS = None,
    duration_s: Annotated[_DurationS, Field(le=_MAX_PAGE_S)] = None,
    version: _Version = None,
) -> Response:
    """A page of the beats, from `start_s` up to, but without, the stretch's end."""
    page = partial(drawing.page_of_beats, span_s=_span(start_s, duration_s))
    return Response(await _export(request, analysis_id, caller, version, page), media_type=_JSON)


@router.get(
    "/rhythms",
    **_stretch_spec(RhythmPage, "The rhythms that overlap it, uncut.", _EXPORT_PROBLEMS, _VERSION_PARAMETER),
)
async def get_rhythms(
    request: Request,
    caller: Admitted,
    analysis_id: AnalysisId,
    start_s: _StartS = None,
    duration_s: _DurationS = None,
    version: _Version = None,
) -> Response:
    """A page of the timeline of rhythms, by time. It may be as long as the recording."""
    page = partial(drawing.page_of_rhythms, span_s=_span(start_s, duration_s))
    return Response(await _export(request, analysis_id, caller, version, page), media_type=_JSON)


@router.get(
    "/templates", **_stretch_spec(TemplateList, "The templates.", _EXPORT_PROBLEMS, _VERSION_PARAMETER)
)
async def get_templates(
    request: Request, caller: Admitted, analysis_id: AnalysisId, version: _Version = None
) -> Response:
    """The shapes of the beats, each with its waveform and its beats' kinds."""
    return Response(await _export(request, analysis_id, caller, version, drawing.templates), media_type=_JSON)


@router.get("/view", include_in_schema=False)
async def get_view(
    request: Request,
    caller: Admitted,
    analysis_id: AnalysisId,
    start_s: _StartS = None,
    duration_s: _DurationS = None,
    version: _Version = None,
) -> Response:
    """The page's words for the result or, given `duration_s`, for that range. Its shape changes with the page."""
    view = partial(drawing.view, span_s=_span(start_s, duration_s) if duration_s else None)
    return Response(await _export(request, analysis_id, caller, version, view), media_type=_JSON)


@router.get("/beats.csv", **_spec(_CSV, _FILE, _EXPORT_PROBLEMS, _VERSION_PARAMETER))
async def get_beats_csv(
    request: Request, caller: Admitted, analysis_id: AnalysisId, version: _Version = None
) -> Response:
    """Every beat."""
    content = await _export(request, analysis_id, caller, version, partial(drawing.export, write=beats_csv))
    return _download(content, _CSV, f"ecg-{analysis_id[:8]}-beats.csv")


@router.get("/episodes.csv", **_spec(_CSV, _FILE, _EXPORT_PROBLEMS, _VERSION_PARAMETER))
async def get_episodes_csv(
    request: Request, caller: Admitted, analysis_id: AnalysisId, version: _Version = None
) -> Response:
    """Every episode."""
    content = await _export(
        request, analysis_id, caller, version, partial(drawing.export, write=episodes_csv)
    )
    return _download(content, _CSV, f"ecg-{analysis_id[:8]}-episodes.csv")


@router.get("/annotations.atr", **_spec(_BINARY, _FILE, _EXPORT_PROBLEMS, _VERSION_PARAMETER))
async def get_annotations(
    request: Request, caller: Admitted, analysis_id: AnalysisId, version: _Version = None
) -> Response:
    """The beats and episodes as WFDB annotations."""
    content = await _export(
        request, analysis_id, caller, version, partial(drawing.export, write=wfdb_annotations)
    )
    return _download(content, _BINARY, f"ecg-{analysis_id[:8]}.atr")


def _span(start_s: float | None, duration_s: float | None) -> Span:
    return start_s or 0.0, (start_s or 0.0) + (duration_s or HOUR_S)


async def _finished(request: Request, analysis_id: str, caller: Caller) -> StoredAnalysis:
    analysis = await find_analysis(request, analysis_id, caller, preferred_wait_s(request, 0))
    if analysis.status == "queued":
        raise ProblemError(
            409, "The analysis is still queued. Ask again, with Prefer: wait=10.", retry_after_s=1
        )
    return analysis


async def _succeeded(request: Request, analysis_id: str, caller: Caller) -> StoredAnalysis:
    analysis = await _finished(request, analysis_id, caller)
    if analysis.status == "failed":
        raise ProblemError(409, "The analysis has failed, so there is nothing to draw or export.")
    return analysis


async def _published(request: Request, analysis_id: str, caller: Caller) -> StoredAnalysis:
    return await gateway_of(request).store.reviews.published(await _succeeded(request, analysis_id, caller))


def _form(request: Request) -> str:
    return str(request.scope["path"]).rpartition("/")[2]


def _keep_s(request: Request) -> float:
    return _KEPT_FOR_SCREENS_S if _form(request) in _FOR_SCREENS else 0


async def _audited(request: Request, analysis_id: str, caller: Caller, content: bytes) -> bytes:
    form = _form(request)
    await record_access(request, caller, analysis_id, "read" if form in _FOR_SCREENS else "exported", form)
    return content


async def _document(
    request: Request, analysis_id: str, caller: Caller, write: Callable[[StoredAnalysis], bytes]
) -> bytes:
    analysis = await gateway_of(request).store.reviews.published(
        await _finished(request, analysis_id, caller)
    )
    return await _audited(request, analysis_id, caller, await asyncio.to_thread(write, analysis))


async def _draw(
    request: Request,
    analysis: StoredAnalysis,
    caller: Caller,
    draw: Callable[[bytes | None, StoredAnalysis], bytes],
) -> bytes:
    gateway = gateway_of(request)
    # The recording is fetched last, so that requests waiting for a subprocess hold no samples.
    async with gateway.drawers[analysis.queue].borrow(_keep_s(request)) as process:
        recording = await gateway.store.packed_recording(analysis)
        if recording is not None or analysis.description:
            with suppress(BlobMissingError):
                content = await process.call(draw, recording, analysis)
                return await _audited(request, analysis.job.id, caller, content)
    raise ProblemError(410, "The recording has expired, so it cannot be drawn. Its result remains.")


async def _export(
    request: Request,
    analysis_id: str,
    caller: Caller,
    version: int | None,
    export: Callable[[StoredAnalysis], bytes],
) -> bytes:
    analysis = await _succeeded(request, analysis_id, caller)
    latest = analysis.review.version
    if version is not None and version > latest:
        raise InputError(f"There is no version past {latest}.", "version")
    analysis = await gateway_of(request).store.reviews.showing(
        analysis, latest if version is None else version
    )
    async with gateway_of(request).drawers[analysis.queue].borrow(_keep_s(request)) as process:
        with suppress(BlobMissingError):
            return await _audited(request, analysis_id, caller, await process.call(export, analysis))
    raise ProblemError(410, "The blob store no longer has this analysis's beats.")


def _download(content: bytes, media_type: str, file_name: str) -> Response:
    return Response(
        content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{file_name}"'}
    )
