"""What a long-running process shows to its supervisor: its log, its health and its metrics."""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager

from heatbound.errors import HeatboundError
from heatbound.operations.metrics import ROLE_RUNNING
from heatbound.runtime import logs
from heatbound.runtime.settings import Settings
from heatbound.runtime.status import serving_status

_log = logging.getLogger("heatbound")


class Process:
    def __init__(self, settings: Settings, say: Callable[[str], None]) -> None:
        self._say = _log.info if settings.log_format == "json" else say
        self._mask = logs.Mask(settings.secrets())
        self._is_started = False
        self._dead_roles: Callable[[], list[str]] = list
        self._check_database: Callable[[], None] = lambda: None

    def watch(
        self,
        roles: Collection[str],
        dead_roles: Callable[[], list[str]],
        check_database: Callable[[], None],
    ) -> None:
        self._dead_roles, self._check_database = dead_roles, check_database
        for role in roles:
            ROLE_RUNNING.labels(role).set_function(self._is_running(role))

    def started(self, announcement: str) -> None:
        self._is_started = True
        self._say(self._mask(announcement))

    def hindrance(self) -> str | None:
        if not self._is_started:
            return "starting"
        if dead := self._dead_roles():
            return f"stopped: {', '.join(dead)}"
        try:
            self._check_database()
        except HeatboundError:
            return "the database cannot be used now"
        return None

    def _is_running(self, role: str) -> Callable[[], float]:
        return lambda: self._is_started and role not in self._dead_roles()


@contextmanager
def supervised(settings: Settings, say: Callable[[str], None]) -> Iterator[Process]:
    settings.start_logging()
    logs.capture_uncaught()
    process = Process(settings, say)
    try:
        with ExitStack() as running:
            if port := settings.status_port:
                running.enter_context(serving_status(settings.status_host, port, process.hindrance))
            yield process
    except HeatboundError as error:
        if settings.log_format == "text":
            raise HeatboundError(logs.Mask(settings.secrets())(str(error))) from None
        _log.critical("%s", error)
        raise SystemExit(1) from None
