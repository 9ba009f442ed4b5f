"""The collector role: runs the buses and brokers whose leases it holds, and follows `apply`."""

import logging
import socket
import threading
from collections.abc import Collection
from contextlib import ExitStack, closing, suppress
from datetime import timedelta
from time import monotonic

from pydantic import ValidationError

from heatbound import store
from heatbound.errors import UnavailableError
from heatbound.operations.receive import DatabaseSink
from heatbound.runtime.last_plan import LastPlan, last_installation
from heatbound.runtime.settings import Settings
from heatbound.store import leases
from heatbound.store.database import Database, Transaction
from heatbound_collectors.crew import Crew, Plan, plan_of
from heatbound_collectors.forward import SpoolingSink, SpoolOnly
from heatbound_collectors.locks import seat
from heatbound_collectors.sink import SinkUnavailableError

_log = logging.getLogger(__name__)

_TICK_S = 0.25
_RENEW_S = 2.0
_GRACE_S = 6.0
LEASE_TERM = timedelta(seconds=10)


class Leases:
    """One process's leases. It keeps them through an outage, until it learns otherwise."""

    def __init__(self, database: Database, holder: str) -> None:
        self.held: set[str] = set()
        self._database, self._holder = database, holder
        self._wanted: set[str] = set()
        self._renewed_s = monotonic()
        self._patient_until_s = 0.0

    def keep(self, names: Collection[str]) -> None:
        wanted = set(names)
        if wanted != self._wanted or (wanted and monotonic() - self._renewed_s >= _RENEW_S):
            self.held = self._database.write(lambda transaction: self._hold(transaction, wanted))
            self._wanted, self._renewed_s = wanted, monotonic()

    def _hold(self, transaction: Transaction, names: set[str]) -> set[str]:
        now_s = monotonic()
        if self._wanted and now_s - self._renewed_s > _GRACE_S:
            # The database was away for the other holders too: let them renew first.
            self._patient_until_s = now_s + _GRACE_S
        take_expired = now_s >= self._patient_until_s
        return leases.hold(transaction, self._holder, names, LEASE_TERM, take_expired=take_expired)


class _Role:
    def __init__(self, database: Database, settings: Settings, resources: ExitStack) -> None:
        self._database, self._settings, self._resources = database, settings, resources
        self._revision = -1
        self._plan: Plan = {}
        self._running: tuple[Crew, Leases, LastPlan] | None = None

    @property
    def has_started(self) -> bool:
        return not self._running or self._running[0].has_started

    def step(self) -> None:
        try:
            self._load_plan()
            # With nothing to collect or to deliver, it needs no folder.
            if not self._running and (self._plan or self._settings.spool_dir.is_dir()):
                self._running = self._start()
            if self._running:
                crew, own, last = self._running
                own.keep(self._plan.keys() | (crew.busy_with & own.held))
                last.keep(self._share(own), self._database.description)
        finally:
            if self._running:
                crew, own, _ = self._running
                crew.follow(self._share(own))

    def _share(self, own: Leases) -> Plan:
        return {name: self._plan[name] for name in self._plan.keys() & own.held}

    def _load_plan(self) -> None:
        with self._database.read() as transaction:
            if (revision := store.site.revision(transaction)) != self._revision:
                zones = {c.path: c.station.zone for c in store.site.circuits(transaction)}
                self._plan = plan_of(store.site.meters(transaction).values(), zones)
                self._revision = revision

    def _start(self) -> tuple[Crew, Leases, LastPlan]:
        installation = self._database.write(store.meters.installation_id)
        resources = self._resources
        # Named for the installation, so that its parcels never go to another database.
        spool = resources.enter_context(closing(self._settings.open_spool(installation)))
        number = resources.enter_context(seat(spool.folder))
        own = Leases(self._database, f"{socket.gethostname()}/{spool.id}/{number}")
        resources.callback(_release, own)
        sink = SpoolingSink(DatabaseSink(self._database), spool)
        resources.enter_context(sink.running())
        crew = Crew(sink, self._settings.mqtt_session or installation)
        return resources.enter_context(closing(crew)), own, LastPlan(spool.folder, number)


def _release(own: Leases) -> None:
    with suppress(UnavailableError):
        own.keep(())


def _spool_while_away(database: Database, settings: Settings, stop: threading.Event) -> None:
    """Collect by the last plan until the database is opened, which may prove to be another."""
    installation = last_installation(settings.spool_dir, database.description)
    if not installation:
        return
    with closing(settings.open_spool(installation)) as spool, seat(spool.folder) as number:
        if not (plan := LastPlan(spool.folder, number).recall(database.description)):
            return
        _log.warning("collecting into the spool, with the settings last read")
        with closing(Crew(SpoolOnly(spool), settings.mqtt_session or installation)) as crew:
            while database.awaited_for and not stop.is_set():
                crew.follow(plan)
                stop.wait(_TICK_S)


def run_collectors(
    database: Database, settings: Settings, stop: threading.Event, started: threading.Event
) -> None:
    """`started` is set once what is published from then on will be heard."""
    try:
        if database.awaited_for:
            _spool_while_away(database, settings, stop)
        while database.awaited_for and not stop.wait(_TICK_S):
            pass
        with ExitStack() as resources:
            _follow(_Role(database, settings, resources), stop, started)
    except SinkUnavailableError as error:
        _log.error("%s; set HEATBOUND_DATA_DIR to a folder that can be written", error)


def _follow(role: _Role, stop: threading.Event, started: threading.Event) -> None:
    trouble = None
    while not stop.is_set():
        try:
            role.step()
            trouble = None
        except (UnavailableError, ValidationError) as error:
            # The second is a meter whose Modbus profile this host lacks.
            if type(error) is not trouble:
                _log.warning("%s; collecting goes on with the settings last read", error)
            trouble = type(error)
        if role.has_started:
            started.set()
        stop.wait(1 if trouble else _TICK_S)
