"""Routes that correct and sign an analysis, and give its versions."""

from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Path, Request, Response
from pydantic import BaseModel

from leadone.reports.text import given
from leadone_common.store.review_records import StoredVersion
from leadone_service.gateway.audit import record_access
from leadone_service.gateway.guards.access import ACCESS_PROBLEMS, Admitted
from leadone_service.gateway.intake.parts import json_object
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.review_schemas import (
    CorrectionRequest,
    Revert,
    ReviewHistory,
    ReviewVersionResult,
    SignatureRequest,
    parsed_changes,
)
from leadone_service.gateway.reviewing import NextVersion, StaleVersionError
from leadone_service.gateway.routes.analyses import (
    NOT_FOUND,
    AnalysisId,
    UnderReview,
    analysis_response,
    json_response,
)
from leadone_service.gateway.routes.submission import BODY_PROBLEMS, json_body
from leadone_service.gateway.routes.waiting import find_analysis
from leadone_service.gateway.schemas import AnalysisResponse, validated
from leadone_service.gateway.state import gateway_of

router = APIRouter(prefix="/v1/analyses/{id}", tags=["review"], responses=ACCESS_PROBLEMS | NOT_FOUND)


_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": AnalysisResponse, "description": "The analysis, with its new version."},
    **BODY_PROBLEMS,
    **documented(
        {
            409: "`version` is stale, or the analysis is still queued or has failed.",
            410: "The blob store has lost its beats.",
            422: "A field or a change cannot be used. Nothing was changed.",
        }
    ),
}


async def read_body[Schema: BaseModel](request: Request, schema: type[Schema]) -> Schema:
    return validated(schema, json_object(await gateway_of(request).intake.read_options(request)))


@router.post("/corrections", responses=_RESPONSES, openapi_extra=json_body("CorrectionRequest"))
async def correct_analysis(request: Request, caller: Admitted, analysis: UnderReview) -> Response:
    """Makes a batch of changes as one new version. A token needs the scope `leadone.review`."""
    asked = await read_body(request, CorrectionRequest)
    changes, version = parsed_changes(asked.changes), NextVersion(request, caller, analysis, asked.reviewer)
    if asked.version != analysis.review.version:
        raise StaleVersionError
    if isinstance(changes, Revert):
        return analysis_response(await version.revert(changes.version))
    return analysis_response(await version.correct(changes))


@router.post("/signatures", responses=_RESPONSES, openapi_extra=json_body("SignatureRequest"))
async def sign_analysis(request: Request, caller: Admitted, analysis: UnderReview) -> Response:
    """Approves the present version, for reports and webhooks. A token needs the scope `leadone.review`."""
    asked = await read_body(request, SignatureRequest)
    version = NextVersion(request, caller, analysis, asked.reviewer)
    if asked.version != analysis.review.version:
        raise StaleVersionError
    return analysis_response(await version.sign(given(asked.comment)))


@router.get("/versions", responses={200: {"model": ReviewHistory, "description": "Every version."}})
async def list_versions(request: Request, caller: Admitted, analysis_id: AnalysisId) -> Response:
    """Who changed or signed what, and when."""
    analysis = await find_analysis(request, analysis_id, caller, 0)
    versions = await gateway_of(request).store.reviews.versions(analysis, analysis.review.version)
    await record_access(request, caller, analysis_id, "read", "versions")
    return json_response({"versions": [*map(_public_fields, versions)]})


@router.get(
    "/versions/{version}",
    responses={
        200: {"model": ReviewVersionResult, "description": "The version."},
        **documented({404: "The caller has no such analysis or version.", 422: "The number cannot be used."}),
    },
)
async def get_version(
    request: Request, caller: Admitted, analysis_id: AnalysisId, version: Annotated[int, Path(ge=1)]
) -> Response:
    """One version, with its result as it was then."""
    analysis, reviews = (
        await find_analysis(request, analysis_id, caller, 0),
        gateway_of(request).store.reviews,
    )
    if version > analysis.review.version:
        raise ProblemError(404, "This analysis has no such version.", field="version")
    stored = await reviews.version(analysis, version)
    result_json = analysis.showing(await reviews.content(analysis, stored.content)).result_json
    await record_access(request, caller, analysis_id, "read", "versions")
    return json_response(_public_fields(stored) | {"result": orjson.Fragment(result_json or b"null")})


def _public_fields(version: StoredVersion) -> dict[str, Any]:
    symptoms = [{"time_s": time_s, "text": text} for time_s, text in version.symptoms]
    return version.model_dump(exclude={"content"}) | {"symptoms": symptoms}
