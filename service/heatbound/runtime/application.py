"""What a process serves over HTTP."""

from collections.abc import Callable

from starlette.types import ASGIApp

from heatbound.api.app import create_app
from heatbound.store.database import Database
from heatbound.web.demo import Demo


def create_application(
    database: Database,
    *,
    is_loopback_only: bool = False,
    dead_roles: Callable[[], list[str]] = list,
    demo: Demo | None = None,
) -> ASGIApp:
    return create_app(database, is_loopback_only=is_loopback_only, dead_roles=dead_roles)
