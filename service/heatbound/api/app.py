"""The application: its routes, its errors and its description."""

from collections.abc import Callable
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from heatbound import __version__
from heatbound.api import (
    alerts,
    corrections,
    docs,
    examples,
    explain,
    health,
    keys,
    meters,
    metrics,
    problems,
    readings,
    statements,
    values,
)
from heatbound.api.gate import PREFIX, Gate
from heatbound.api.headers import SAFE_HEADERS
from heatbound.api.rates import REQUESTS_PER_MINUTE
from heatbound.default_headers import DefaultHeaders
from heatbound.operations.installation_metrics import InstallationMetrics
from heatbound.store.database import Database

_ROUTERS = (
    readings.router,
    values.router,
    explain.router,
    alerts.router,
    statements.router,
    corrections.router,
    meters.router,
    keys.router,
)


def create_app(
    database: Database,
    *,
    is_loopback_only: bool = False,
    dead_roles: Callable[[], list[str]] = list,
    requests_per_minute: int = REQUESTS_PER_MINUTE,
) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Heatbound",
        version=__version__,
        summary="District-heating metering: the number, how wrong it can be, and why.",
        docs_url=None,
        redoc_url=None,
        static_url=docs.ASSETS,
        responses=problems.DOCUMENTED,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.database = database
    app.state.is_loopback_only = is_loopback_only
    app.state.dead_roles = dead_roles
    app.state.installation_metrics = InstallationMetrics(database)
    problems.install(app)
    app.add_middleware(Gate, requests_per_minute)
    app.add_middleware(DefaultHeaders, headers=SAFE_HEADERS)
    for router in _ROUTERS:
        app.include_router(router, prefix=PREFIX)
    app.include_router(docs.router)
    app.include_router(health.router)
    app.include_router(metrics.router)

    generate = app.openapi

    def describe() -> dict[str, Any]:
        description = generate()
        schemas = description["components"]["schemas"]
        schemas |= examples.components() | schemas
        return description

    app.openapi = describe  # type: ignore[method-assign]
    return app
