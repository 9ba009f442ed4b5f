"""Starts the chosen roles, and drains them on SIGINT or SIGTERM."""

import ipaddress
import logging
import signal
import socket
import threading
from collections.abc import Callable, Collection
from contextlib import ExitStack
from functools import partial

import uvicorn

from heatbound.errors import HeatboundError, InputError, UnavailableError
from heatbound.runtime.application import create_application
from heatbound.runtime.collectors import run_collectors
from heatbound.runtime.roles import ROLES
from heatbound.runtime.settings import Settings
from heatbound.store.database import Database
from heatbound.web.demo import Demo
from heatbound_collectors.crew import SUBSCRIBING_S

_log = logging.getLogger(__name__)

ALL_ROLES = ("api", *ROLES, "collector")
_OUTAGE_S = 2


def parse_roles(given: Collection[str]) -> list[str]:
    names = [name for text in given for name in text.replace(",", " ").split()]
    plain = {name.removesuffix("s"): name for name in ALL_ROLES}
    if unknown := [name for name in names if name.removesuffix("s") not in plain]:
        raise InputError(f"unknown role {unknown[0]!r}; the roles are {', '.join(ALL_ROLES)}")
    return list(dict.fromkeys(plain[name.removesuffix("s")] for name in names)) or list(ALL_ROLES)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise HeatboundError(f"cannot listen on {host}:{port}: {error.strerror or error}") from None
    # Connections inherit it. Without it each answer on a kept connection waits about 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _stop_on_signal() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def wait_for_database(settings: Settings) -> Database | None:
    """The database, once it answers; None if a signal comes first."""
    stop, said = _stop_on_signal(), ""
    while not stop.is_set():
        try:
            return settings.open_database(create=True)
        except UnavailableError as error:
            if str(error) != said:
                _log.warning("%s; waiting for it", error)
            said = str(error)
        stop.wait(_OUTAGE_S)
    return None


def serve(
    database: Database,
    settings: Settings,
    roles: Collection[str],
    listener: socket.socket | None,
    on_ready: Callable[[], None] = lambda: None,
    demo: Demo | None = None,
) -> None:
    """Blocks until a signal comes. The API is served if there is a listener."""
    stop, subscribed = _stop_on_signal(), threading.Event()
    work = ROLES | {"collector": partial(run_collectors, started=subscribed)}
    threads = {
        name: threading.Thread(target=role, args=(database, settings, stop), name=name)
        for name, role in work.items()
        if name in roles
    }

    def dead_roles() -> list[str]:
        return [name for name, thread in threads.items() if not thread.is_alive()]

    with ExitStack() as running:
        for thread in threads.values():
            thread.start()
            running.callback(thread.join)
        running.callback(stop.set)
        if "collector" in roles:  # a broker keeps nothing for a session that has yet to begin
            subscribed.wait(SUBSCRIBING_S)
        if listener:
            is_loopback = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
            app = create_application(
                database, is_loopback_only=is_loopback, dead_roles=dead_roles, demo=demo
            )
            server = uvicorn.Server(
                uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=30)
            )
            threads["api"] = threading.Thread(target=server.run, args=([listener],), name="api")
            threads["api"].start()
            running.callback(threads["api"].join)
            running.callback(setattr, server, "should_exit", True)
        on_ready()
        while not stop.wait(0.5):
            # With no /readyz to tell of it, ending the process is how a supervisor finds out.
            if (dead := dead_roles()) and (not listener or "api" in dead):
                raise HeatboundError(f"the role {dead[0]} has stopped; see the log")
        _log.info("stopping")
