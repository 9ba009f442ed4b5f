from fastapi import APIRouter, HTTPException, Request

from heatbound.api import examples
from heatbound.api.access import OpenDb
from heatbound.operations.health import check_database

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
        raise HTTPException(503, f"stopped: {', '.join(dead)}", {"Retry-After": "5"})
    return {"status": "ready"}
