"""Routes that describe the service. They hold no patient data and need no key."""

from fastapi import APIRouter, Request, Response

from leadone.models.catalog import DEFAULT_MODEL, describe_models
from leadone_common.disks import STORE
from leadone_common.store.analyses import Survey
from leadone_common.store.errors import DiskFullError
from leadone_common.store.layout import StallCause
from leadone_service.gateway import metrics
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.room import Room
from leadone_service.gateway.schemas import Health, ModelDescription, ModelList, Readiness
from leadone_service.gateway.state import gateway_of

router = APIRouter(tags=["service"])

_USUAL_RECORDING_BYTES = 2**16
_MAX_STALL_S = 2.0  # Time for another worker to take the step.
_AWAITED: dict[StallCause, str] = {"disk_full": "room on a disk", "blob_store": "their blob store"}
_TEXT_FILE = {"text/plain": {"schema": {"type": "string", "format": "binary"}}}


@router.get("/v1/models", response_description="The models, the default first.")
async def list_models() -> ModelList:
    """Each model with its version and measured scores."""
    return ModelList(default=DEFAULT_MODEL, models=[ModelDescription(**model) for model in describe_models()])


@router.get("/healthz", response_description="Alive.")
async def get_health() -> Health:
    """Liveness: this gateway answers, whatever the state of the store."""
    return Health()


@router.get(
    "/readyz",
    response_description="Ready.",
    responses=documented(
        {503: "The store is unreachable or unfit, its disk is full, no worker is alive, or jobs are stalled."}
    ),
)
async def get_readiness(request: Request) -> Readiness:
    """Readiness: the store is reachable, fit and has room, a worker is alive, and no job is stalled."""
    gateway = gateway_of(request)
    if gateway.store_fault:  # This route needs no key, so the cause goes only to the log.
        raise ProblemError(503, "The store is unfit to serve. The log says why.", retry_after_s=5)
    await gateway.store.check_writable()  # Or its workers would be blamed, whose heartbeats it refuses.
    survey = await gateway.store.survey()
    if hindrance := _hindrance(gateway.room, survey):
        raise ProblemError(503, hindrance, retry_after_s=1, headers={"X-Workers": str(survey.workers)})
    return Readiness(workers=survey.workers)


def _hindrance(room: Room, survey: Survey) -> str | None:
    if not room.store_holds(_USUAL_RECORDING_BYTES):
        return f"{DiskFullError(STORE)} New recordings are refused."
    if not survey.workers:
        return "No worker is alive. Recordings are accepted, and wait."
    for cause, awaited in _AWAITED.items():
        if survey.stalled_s[cause] > _MAX_STALL_S:
            return f"Accepted recordings wait for {awaited}. The workers' log says why."
    return None


@router.get(
    "/metrics",
    response_class=Response,
    responses={
        200: {
            "description": "The metrics.",
            "content": _TEXT_FILE,
        }
    },
)
async def get_metrics(request: Request) -> Response:
    """Metrics for Prometheus; docs/operations.md lists them."""
    gateway = gateway_of(request)
    return Response(
        await metrics.exposition(gateway.request_metrics, gateway.store, gateway.room),
        media_type=metrics.MEDIA_TYPE,
    )
