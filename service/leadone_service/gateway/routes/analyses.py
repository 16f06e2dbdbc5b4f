"""Routes that list, read and erase analyses, and give their audit trails."""

import base64
import re
from contextlib import suppress
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Depends, Path, Query, Request, Response

from leadone.errors import InputError
from leadone.reports.wording import name_of
from leadone_common.store.errors import StoreUnavailableError
from leadone_common.store.listing import Entry, Place
from leadone_common.store.records import Job, StoredAnalysis
from leadone_service.gateway.audit import log_action, record_access
from leadone_service.gateway.caller import REVIEW_SCOPE
from leadone_service.gateway.guards.access import ACCESS_PROBLEMS, Admitted
from leadone_service.gateway.maintenance import erase_everything
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.routes.waiting import (
    PREFER_PARAMETER,
    find_analysis,
    no_such_analysis,
    preferred_wait_s,
)
from leadone_service.gateway.schemas import AnalysisPage, AnalysisResponse, AuditTrail, ListQuery
from leadone_service.gateway.state import gateway_of, log_facts

router = APIRouter(prefix="/v1/analyses", tags=["analyses"], responses=ACCESS_PROBLEMS)

AnalysisId = Annotated[str, Path(alias="id")]
NOT_FOUND = documented({404: "The caller has no such analysis."})

_CURSOR = re.compile(r"(?:(?P<rank>[0-3])\|)?(?P<position>\d{4}-[\d:.T-]+ [0-9a-f]{32})")


async def _find_for_review(request: Request, caller: Admitted, analysis_id: AnalysisId) -> StoredAnalysis:
    analysis = await find_analysis(request, analysis_id, caller, 0)
    caller.require_scope(REVIEW_SCOPE)
    return analysis


# The path's analysis, for a route that needs `leadone.review`. A stranger gets 404, and a reader or its owner 403.
UnderReview = Annotated[StoredAnalysis, Depends(_find_for_review)]


@router.get(
    "",
    responses={
        200: {"model": AnalysisPage, "description": "A page of them."},
        **documented({422: "A filter, the limit or the cursor cannot be used."}),
    },
)
async def list_analyses(request: Request, caller: Admitted, query: Annotated[ListQuery, Query()]) -> Response:
    """What the caller may read. An analysis is listed if it matches all the filters."""
    for name in request.query_params:
        if len(request.query_params.getlist(name)) > 1:  # Only the last would count, and hide the others.
            raise InputError(f"{name} takes one value. Make a request for each.", name)
    filters = query.model_dump(exclude_none=True, exclude={"limit", "cursor", "order"})
    by_priority = query.order == "priority"
    after = _place(query.cursor, by_priority) if query.cursor else None
    listing = gateway_of(request).store.listing
    page = await listing.page(caller.readable_account, filters, after, query.limit, by_priority=by_priority)
    cursor = page.next_place and _cursor(page.next_place, by_priority)
    log_action(request, "listed")
    return json_response({"analyses": [*map(_summary, page.entries)], "next_cursor": cursor})


def _summary(entry: Entry) -> dict[str, Any]:
    summary = _public_fields(entry.analysis) | entry.headline.model_dump()
    del summary["result"], summary["next_beats_start_s"]
    if code := entry.headline.gravest_finding:
        summary["gravest_finding"] = {
            "code": code,
            "name": name_of(code),
            "priority": entry.headline.priority,
        }
    return summary | {"expires_at": entry.expires_at, "recording_expires_at": entry.recording_expires_at}


def _cursor(place: Place, by_priority: bool) -> str:
    text = f"{place.rank}|{place.position}" if by_priority else place.position
    return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def _place(cursor: str, by_priority: bool) -> Place:
    with suppress(ValueError):
        found = _CURSOR.fullmatch(base64.urlsafe_b64decode(f"{cursor}==").decode())
        if found and bool(found["rank"]) == by_priority:
            return Place(int(found["rank"] or 0), found["position"])
    raise InputError("cursor must be the next_cursor of an earlier page, unchanged.", "cursor")


@router.get(
    "/{id}",
    responses={
        200: {"model": AnalysisResponse, "description": "The analysis, finished or not."},
        **NOT_FOUND,
    },
    openapi_extra={"parameters": [PREFER_PARAMETER]},
)
async def get_analysis(request: Request, caller: Admitted, analysis_id: AnalysisId) -> Response:
    """Reads an analysis. With `Prefer: wait=N`, answers as soon as it has finished."""
    analysis = await find_analysis(request, analysis_id, caller, preferred_wait_s(request, 0))
    await record_access(request, caller, analysis_id, "read")
    return analysis_response(analysis)


@router.delete("/{id}", status_code=204, response_description="Erased.", responses=NOT_FOUND)
async def delete_analysis(request: Request, caller: Admitted, analysis_id: AnalysisId) -> Response:
    """Erases an analysis and its recording, and cancels its job and its deliveries."""
    job = await gateway_of(request).store.job(analysis_id)
    if job is None or not caller.may_read(job):
        raise no_such_analysis()
    log_facts(request)["analysis_id"] = analysis_id
    caller.require_ownership(job)
    await erase(request, job)
    return Response(status_code=204)


async def erase(request: Request, job: Job, detail: str | None = None) -> None:
    try:
        await erase_everything(gateway_of(request).store, job.id, job.client)
    except StoreUnavailableError:
        # The store may have erased it and then lost the reply. A repeat would find nothing, and leave no line.
        log_action(request, "erased", detail="unconfirmed")
        raise
    log_action(request, "erased", detail=detail)


@router.get("/{id}/audit", response_description="The trail.", responses=NOT_FOUND)
async def get_audit_trail(request: Request, analysis: UnderReview) -> AuditTrail:
    """Who submitted, read, exported or changed an analysis. A token needs the scope `leadone.review`."""
    events = await gateway_of(request).store.audit_trail(analysis.job)
    log_action(request, "audited")
    return AuditTrail(events=events)


@router.post(
    "/{id}/deliveries/{webhook}/retry",
    status_code=202,
    responses={
        202: {"model": AnalysisResponse, "description": "Scheduled."},
        **documented({404: "The caller has no such analysis, or it has no delivery to that webhook."}),
    },
)
async def retry_delivery(
    request: Request, caller: Admitted, analysis_id: AnalysisId, webhook: str
) -> Response:
    """Sends an analysis to one of its webhooks again, now and with a fresh schedule of retries."""
    analysis = await find_analysis(request, analysis_id, caller, 0)
    caller.require_ownership(analysis.job)
    if not await gateway_of(request).store.redeliver(analysis, webhook):
        raise ProblemError(404, "This analysis has no delivery to that webhook.", field="webhook")
    await record_access(request, caller, analysis_id, "redelivered", webhook)
    return analysis_response(await find_analysis(request, analysis_id, caller, 0), 202)


def analysis_response(
    analysis: StoredAnalysis, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    return json_response(_public_fields(analysis), status, headers)


def _public_fields(analysis: StoredAnalysis) -> dict[str, Any]:
    deliveries = [delivery.model_dump(mode="json") for delivery in analysis.deliveries.values()]
    return analysis.public_fields() | {"progress": analysis.progress, "deliveries": deliveries}


def json_response(
    content: dict[str, Any], status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    return Response(orjson.dumps(content, option=orjson.OPT_UTC_Z), status, headers, "application/json")
