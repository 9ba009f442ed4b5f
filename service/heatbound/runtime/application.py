"""What a process serves over HTTP: the API at its paths, and the dashboard at all others."""

from collections.abc import Callable

from starlette.types import ASGIApp, Receive, Scope, Send

from heatbound.api.app import create_app
from heatbound.api.rates import REQUESTS_PER_MINUTE
from heatbound.store.database import Database
from heatbound.web.app import create_dashboard
from heatbound.web.demo import Demo

_API_ROOTS = {"v1", "healthz", "readyz", "metrics", "openapi.json", "docs", "static-offline-docs"}


def create_application(
    database: Database,
    *,
    is_loopback_only: bool = False,
    dead_roles: Callable[[], list[str]] = list,
    demo: Demo | None = None,
    requests_per_minute: int = REQUESTS_PER_MINUTE,
) -> ASGIApp:
    api = create_app(
        database,
        is_loopback_only=is_loopback_only,
        dead_roles=dead_roles,
        requests_per_minute=requests_per_minute,
    )
    dashboard = create_dashboard(database, demo)

    async def application(scope: Scope, receive: Receive, send: Send) -> None:
        is_page = scope["type"] == "http" and scope["path"][1:].partition("/")[0] not in _API_ROOTS
        await (dashboard if is_page else api)(scope, receive, send)

    return application
