"""The application: its routes, its errors and its description."""

from collections.abc import Callable
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from heatbound import __version__
from heatbound.api import (
    alerts,
    corrections,
    examples,
    explain,
    health,
    meters,
    problems,
    readings,
    statements,
    values,
)
from heatbound.store.database import Database

_ROUTERS = (
    readings.router,
    values.router,
    explain.router,
    alerts.router,
    statements.router,
    corrections.router,
    meters.router,
)


def create_app(
    database: Database,
    *,
    is_loopback_only: bool = False,
    dead_roles: Callable[[], list[str]] = list,
) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Heatbound",
        version=__version__,
        summary="District-heating metering: the number, how wrong it can be, and why.",
        redoc_url=None,
        responses=problems.DOCUMENTED,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.database = database
    app.state.is_loopback_only = is_loopback_only
    app.state.dead_roles = dead_roles
    problems.install(app)
    for router in _ROUTERS:
        app.include_router(router, prefix="/v1")
    app.include_router(health.router)

    generate = app.openapi

    def describe() -> dict[str, Any]:
        description = generate()
        schemas = description["components"]["schemas"]
        schemas |= examples.components() | schemas
        return description

    app.openapi = describe  # type: ignore[method-assign]
    return app
