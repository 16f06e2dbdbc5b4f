"""What the page must know before it offers a control: the names of things, and what its user may do."""

from typing import Any

from fastapi import APIRouter, Request

from leadone.reports import wording
from leadone.result import BEAT_KINDS, RHYTHM_CODES
from leadone_service.gateway.guards.access import Admitted
from leadone_service.gateway.guards.caller import REVIEW_SCOPE
from leadone_service.gateway.routes.analyses import AnalysisId
from leadone_service.gateway.routes.waiting import no_such_analysis
from leadone_service.gateway.state import gateway_of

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


@router.get("/v1/analyses/{id}/view/permissions")
async def permissions(request: Request, caller: Admitted, analysis_id: AnalysisId) -> dict[str, Any]:
    job = await gateway_of(request).store.job(analysis_id)
    if job is None or not caller.may_read(job):
        raise no_such_analysis()
    may_review, is_owner = REVIEW_SCOPE in caller.scopes, not caller.user or job.account == caller.account
    return {
        "user_name": caller.name or caller.subject,
        "may_review": may_review,
        "may_erase": is_owner,
        "may_add_symptoms": may_review or is_owner,
    }
