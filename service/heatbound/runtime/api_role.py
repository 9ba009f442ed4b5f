"""The api role: serves HTTP until stopped, and then answers what is in flight."""

import ipaddress
import socket
import threading
from collections.abc import Callable

import uvicorn

from heatbound.api.metrics import CountRequests
from heatbound.runtime.application import create_application
from heatbound.runtime.settings import Settings
from heatbound.store.database import Database
from heatbound.web.demo import Demo

_DRAIN_S = 30


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, stop: threading.Event) -> None:
        super().__init__(config)
        self._stop = stop

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._stop.wait(0)


def api_role(
    database: Database,
    settings: Settings,
    listener: socket.socket,
    dead_roles: Callable[[], list[str]],
    demo: Demo | None,
) -> Callable[[threading.Event], None]:
    is_loopback = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    app = create_application(
        database,
        is_loopback_only=is_loopback,
        dead_roles=dead_roles,
        demo=demo,
        requests_per_minute=settings.requests_per_minute,
    )
    config = uvicorn.Config(
        CountRequests(app), log_config=None, access_log=False, timeout_graceful_shutdown=_DRAIN_S
    )
    return lambda stop: _Server(config, stop).run([listener])
