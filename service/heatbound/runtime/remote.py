"""A collector with no database: its own site file and spool, and a server to send to."""

import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from time import monotonic
from zoneinfo import ZoneInfo

from heatbound.errors import ConflictError, HeatboundError, InputError
from heatbound.runtime.settings import Settings
from heatbound.site.file import read_site_file
from heatbound_collectors.crew import SUBSCRIBING_S, Crew, Plan, plan_of
from heatbound_collectors.forward import Forwarder, in_background
from heatbound_collectors.locks import try_lock
from heatbound_collectors.sink import SinkUnavailableError
from heatbound_collectors.uplink import Uplink

_log = logging.getLogger(__name__)

_TICK_S = 0.5


class _SiteWatch:
    """The file's plan. After a bad edit, the last good one stays in force."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._content: bytes | None = path.read_bytes()
        self.plan = self._plan_in(self._content)

    def refresh(self) -> None:
        before = self._content
        try:
            self._content = None
            self._content = self._path.read_bytes()
            if self._content != before:
                self.plan = self._plan_in(self._content)
                _log.info("following the changes in %s", self._path)
        except (InputError, OSError) as error:
            if self._content != before:
                _log.error("%s; the settings stay as they were", error)

    def _plan_in(self, content: bytes) -> Plan:
        file = read_site_file(content, str(self._path))
        file.require_circuits(())
        stations = file.site.stations
        zones = {f"{s.id}/{c.id}": ZoneInfo(s.timezone) for s in stations for c in s.circuits}
        return plan_of(file.site.meters, zones)


def collect(
    path: Path, url: str, settings: Settings, stop: threading.Event, on_ready: Callable[[int], None]
) -> None:
    """Blocks until `stop` is set. `on_ready` is given the number of meters."""
    with ExitStack() as resources:
        uplink = resources.enter_context(closing(_uplink(url, settings)))
        site = _SiteWatch(path)
        if not site.plan:
            raise InputError(f"{path} lists no meter with an mbus, modbus or mqtt link")
        try:
            spool = resources.enter_context(closing(settings.open_spool("remote")))
        except SinkUnavailableError as error:
            raise HeatboundError(str(error)) from None
        if not resources.enter_context(try_lock(spool.folder / "collect.lock")):
            raise ConflictError(
                f"another `heatbound collect` uses {spool.folder}; "
                "give this one its own HEATBOUND_DATA_DIR"
            )
        resources.enter_context(in_background(Forwarder(spool, uplink.send).run, "spool"))
        crew = resources.enter_context(closing(Crew(spool, settings.mqtt_session or spool.id)))
        crew.follow(site.plan)
        deadline = monotonic() + SUBSCRIBING_S
        while not (crew.has_started or stop.is_set()) and monotonic() < deadline:
            stop.wait(_TICK_S / 10)
        on_ready(sum(map(len, site.plan.values())))
        while not stop.is_set():
            crew.follow(site.plan)
            stop.wait(_TICK_S)
            site.refresh()


def _uplink(url: str, settings: Settings) -> Uplink:
    key = settings.ingest_key.get_secret_value().strip() if settings.ingest_key else ""
    if not key:
        raise InputError(
            "set HEATBOUND_INGEST_KEY to a key from `heatbound key create NAME --role ingest`"
        )
    try:
        return Uplink(url, key)
    except ValueError as error:
        raise InputError(str(error)) from None
