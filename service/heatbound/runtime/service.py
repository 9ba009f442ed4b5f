"""Starts the chosen roles, and drains them on SIGINT or SIGTERM."""

import faulthandler
import logging
import signal
import socket
import threading
from collections.abc import Callable, Collection
from functools import partial

from heatbound.errors import HeatboundError, InputError
from heatbound.operations.health import check_database
from heatbound.runtime.collectors import run_collectors
from heatbound.runtime.process import Process
from heatbound.runtime.roles import ROLES
from heatbound.runtime.settings import Settings
from heatbound.runtime.supervision import RoleThread
from heatbound.runtime.upkeep import Upkeep
from heatbound.store.database import Database
from heatbound.web.demo import Demo
from heatbound_collectors.crew import SUBSCRIBING_S

_log = logging.getLogger(__name__)

ALL_ROLES = ("api", *ROLES, "collector")
_TICK_S = 0.25
# A role may have to wait out another process's stalled transaction, so it is given longer.
_STALLS_PER_HANG = 3
_DRAIN_S = 50
_STANDARD_ERROR = 2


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


def serve(
    database: Database,
    settings: Settings,
    roles: Collection[str],
    listener: socket.socket | None,
    on_ready: Callable[[], None] = lambda: None,
    demo: Demo | None = None,
    process: Process | None = None,
) -> None:
    """Blocks until a signal comes. The API is served if there is a listener.

    An awaited database is opened when it answers, and only then is `on_ready` called.
    """
    stop, subscribed = _stop_on_signal(), threading.Event()
    upkeep = Upkeep(database, settings)
    work = ROLES | {"collector": partial(run_collectors, started=subscribed)}
    threads = [
        RoleThread(name, partial(work[name], database, settings)) for name in work if name in roles
    ]

    def dead_roles() -> list[str]:
        return [thread.name for thread in threads if not thread.is_well]

    def wait_until_subscribed() -> None:
        # A broker keeps nothing for a session that has yet to begin.
        if "collector" in roles and not database.awaited_for:
            subscribed.wait(SUBSCRIBING_S)
            subscribed.set()

    def keep_up() -> None:
        _supervise(threads, settings, has_api=bool(listener))
        upkeep.step()

    try:
        if process:
            process.watch(roles, dead_roles, partial(check_database, database))
        wait_until_subscribed()
        if listener:
            from heatbound.runtime.api_role import (
                api_role,  # seconds that the others need not spend
            )

            threads.append(
                RoleThread("api", api_role(database, settings, listener, dead_roles, demo))
            )
        while database.awaited_for and not stop.wait(_TICK_S):
            keep_up()
        if not stop.is_set():
            wait_until_subscribed()
            on_ready()
        while not stop.wait(_TICK_S):
            keep_up()
        _log.info("stopping")
    finally:
        _drain(threads)


def _supervise(threads: list[RoleThread], settings: Settings, *, has_api: bool) -> None:
    """Ends the process, for its supervisor to restart, unless that would cost a sound API."""
    for thread in threads:
        thread.count_time(_TICK_S, _STALLS_PER_HANG * settings.stall_limit_s)
        if thread.is_hung:
            raise HeatboundError(f"the role {thread.name} hangs; see the log")
        if not thread.is_alive and (thread.name == "api" or not has_api):
            raise HeatboundError(f"the role {thread.name} has stopped; see the log")
        thread.revive()


def _drain(threads: list[RoleThread]) -> None:
    # If it comes to that, this shows where each thread is stuck and exits with status 1.
    faulthandler.dump_traceback_later(_DRAIN_S, exit=True, file=_STANDARD_ERROR)
    for thread in threads:
        thread.stop()
    for thread in threads:
        thread.join()
    if not any(thread.is_hung for thread in threads):
        faulthandler.cancel_dump_traceback_later()
