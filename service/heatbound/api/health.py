from fastapi import APIRouter, HTTPException, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, CollectorRegistry, generate_latest

from heatbound.api import examples
from heatbound.api.access import Credentials, OpenDb, identify
from heatbound.operations.access import READERS
from heatbound.operations.health import InstallationMetrics, check_database
from heatbound.operations.meter_metrics import MeterMetrics

router = APIRouter(tags=["health"])


@router.get("/healthz", responses=examples.answer({"status": "alive"}))
async def get_liveness() -> dict[str, str]:
    """The process answers."""
    return {"status": "alive"}


@router.get("/readyz", responses=examples.answer({"status": "ready"}))
def get_readiness(request: Request, database: OpenDb) -> dict[str, str]:
    """The database answers, and every role of this process is running."""
    check_database(database)
    if dead := request.app.state.dead_roles():
        raise HTTPException(503, f"stopped: {', '.join(dead)}")
    return {"status": "ready"}


@router.get("/metrics", response_class=Response)
def get_metrics(request: Request, database: OpenDb, credentials: Credentials) -> Response:
    """Prometheus metrics. They need a key only where the server listens beyond loopback."""
    if not request.app.state.is_loopback_only:
        caller = identify(database, credentials)
        caller.require_role(*READERS)
        caller.require_every_station()
    installation = CollectorRegistry()
    installation.register(InstallationMetrics(database))
    installation.register(MeterMetrics(database))
    return Response(
        generate_latest(REGISTRY) + generate_latest(installation), media_type=CONTENT_TYPE_LATEST
    )
