"""What the page must know before it offers a control: the names of things, and what its user may do."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request

from leadone.errors import InputError
from leadone.reports import wording
from leadone.result import BEAT_KINDS, RHYTHM_CODES
from leadone_service.gateway.caller import REVIEW_SCOPE
from leadone_service.gateway.guards.access import Admitted
from leadone_service.gateway.routes.analyses import AnalysisId
from leadone_service.gateway.routes.waiting import find_analysis
from leadone_service.gateway.state import gateway_of
from leadone_service.page.standing import standing

router = APIRouter(include_in_schema=False)


@router.get("/words")
async def words() -> dict[str, dict[Any, str]]:
    return {
        "labels": wording.CLASS_NAMES,
        "priorities": dict(reversed(wording.PRIORITY_NAMES.items())),
        "rhythms": {code: wording.name_of(code) for code in RHYTHM_CODES},
        "beat_kinds": {kind: wording.name_of(kind) for kind in BEAT_KINDS},
        "statuses": {"queued": "Not analysed yet", "failed": "The analysis failed"},
        "reviews": {"unsigned": "Unsigned", "signed": "Signed", "amended": "Amended"},
    }


@router.get("/v1/analyses/{id}/view/standing")
async def get_standing(
    request: Request, caller: Admitted, analysis_id: AnalysisId, version: Annotated[int, Query(ge=0)]
) -> dict[str, Any]:
    """As it was at the version that the page holds, whatever another reviewer has done since."""
    analysis = await find_analysis(request, analysis_id, caller, 0)
    if version > analysis.review.version:
        raise InputError(f"There is no version past {analysis.review.version}.", "version")
    content = await gateway_of(request).store.reviews.content_number(analysis, version)
    signatures = [each for each in analysis.review.signatures if each.version <= version]
    may_review = REVIEW_SCOPE in caller.scopes
    is_owner = not caller.user or analysis.job.account == caller.account
    return standing(version, content, signatures) | {
        "user_name": caller.name or caller.subject,
        "may_review": may_review,
        "may_erase": is_owner,
        "may_add_symptoms": may_review or is_owner,
    }
