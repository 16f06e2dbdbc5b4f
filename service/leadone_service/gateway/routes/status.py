"""Routes that describe the service. They hold no patient data and need no key."""

from fastapi import APIRouter, Request, Response

from leadone.models.catalog import DEFAULT_MODEL, describe_models
from leadone_service.gateway import metrics
from leadone_service.gateway.problems import ProblemError, documented
from leadone_service.gateway.schemas import Health, Model, Models, Readiness
from leadone_service.gateway.state import gateway_of

router = APIRouter(tags=["service"])


@router.get("/v1/models", response_description="The models, the default first.")
async def list_models() -> Models:
    """Each model with its version and measured scores."""
    return Models(default=DEFAULT_MODEL, models=[Model(**model) for model in describe_models()])


@router.get("/healthz", response_description="Alive.")
async def get_health() -> Health:
    """Liveness: this gateway answers, whatever the state of the store."""
    return Health()


@router.get(
    "/readyz",
    response_description="Ready.",
    responses=documented({503: "The store is unreachable, or no worker is alive."}),
)
async def get_readiness(request: Request) -> Readiness:
    """Readiness: the store is reachable and a worker is alive."""
    workers = (await gateway_of(request).store.survey()).workers
    if not workers:
        raise ProblemError(503, "No worker is alive. Recordings are accepted, and wait.", retry_after_s=1)
    return Readiness(workers=workers)


@router.get(
    "/metrics",
    response_class=Response,
    responses={
        200: {"description": "The metrics.", "content": {"text/plain": {"schema": {"type": "string"}}}}
    },
)
async def get_metrics(request: Request) -> Response:
    """Metrics for Prometheus; docs/operations.md lists them."""
    gateway = gateway_of(request)
    return Response(
        await metrics.exposition(gateway.request_metrics, gateway.store), media_type=metrics.MEDIA_TYPE
    )
