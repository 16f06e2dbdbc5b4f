"""Routes that describe the service. They hold no patient data and need no key."""

from fastapi import APIRouter, Request, Response

from leadone.models.catalog import DEFAULT_MODEL, describe_models
from leadone_service.gateway import metrics
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.schemas import Health, ModelDescription, ModelList, Readiness
from leadone_service.gateway.state import gateway_of

router = APIRouter(tags=["service"])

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
    responses=documented({503: "The store is unreachable or unfit, or no worker is alive."}),
)
async def get_readiness(request: Request) -> Readiness:
    """Readiness: the store is reachable and allows what is needed, and a worker is alive."""
    gateway = gateway_of(request)
    if gateway.store_fault:  # This route needs no key, so the cause goes only to the log.
        raise ProblemError(503, "The store is unfit to serve. The log says why.", retry_after_s=5)
    workers = (await gateway.store.survey()).workers
    if not workers:
        raise ProblemError(503, "No worker is alive. Recordings are accepted, and wait.", retry_after_s=1)
    return Readiness(workers=workers)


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
        await metrics.exposition(gateway.request_metrics, gateway.store), media_type=metrics.MEDIA_TYPE
    )
