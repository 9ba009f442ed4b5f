"""Runs the town as an installation of its own, in a temporary folder."""

import gc
import logging
import os
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from heatbound.demo import story, town
from heatbound.demo.calendar import Calendar
from heatbound.demo.history import ACTOR, History
from heatbound.demo.live import POLL_S, Network
from heatbound.demo.signals import Signals
from heatbound.errors import HeatboundError, NotFoundError
from heatbound.operations.keys import create_key
from heatbound.operations.receive import receive
from heatbound.operations.users import create_user
from heatbound.runtime import service
from heatbound.runtime.settings import Settings
from heatbound.web.demo import LeakControl
from heatbound_collectors.parsing import quote

_log = logging.getLogger(__name__)

_ADMIN, _CUSTOMER = "demo", "customer"
_TICK_S = 0.5


class Invitation(NamedTuple):
    link: str
    key: str
    values_url: str
    customer: str
    customer_password: str
    customer_station: str
    sample_file: Path


class Controls:
    """The dashboard's `Demo`."""

    def __init__(self, network: Network) -> None:
        self.token, self.user = secrets.token_urlsafe(24), _ADMIN
        self._meters = {meter.circuit.station: meter for meter in network.meters if meter.can_leak}
        self._lock = threading.Lock()

    def leak_controls(self) -> list[LeakControl]:
        # The burst rule needs two polls.
        return [
            LeakControl(station, meter.is_leaking, 2 * POLL_S)
            for station, meter in self._meters.items()
        ]

    def set_leak(self, station_id: str, is_leaking: bool) -> None:
        if station_id not in self._meters:
            raise NotFoundError(f"no leak can be started at {quote(station_id)}")
        with self._lock:
            self._meters[station_id].set_leak(is_leaking, datetime.now(UTC))


def run(listener: socket.socket, signals: Signals, invite: Callable[[Invitation], None]) -> None:
    """Blocks until a signal comes. The meters are threads, so a kill leaves only the folder."""
    # Not only Settings reads them: passports, profiles and notification targets do too.
    for name in [name for name in os.environ if name.upper().startswith("HEATBOUND_")]:
        del os.environ[name]
    with ExitStack() as resources:
        folder = Path(resources.enter_context(TemporaryDirectory(prefix="heatbound-demo-")))
        settings = Settings(data_dir=folder, log_level="ERROR")
        settings.start_logging()
        logging.getLogger().setLevel("ERROR")
        database = resources.enter_context(closing(settings.open_database(create=True)))
        history = History(database, Calendar(datetime.now(UTC)))
        network = Network(history.calendar, resources)
        gc.disable()  # its passes would take a sixth of the start-up, and free next to nothing
        for _ in story.tell(history, network.links):
            signals.check()
        receive(database, network.cursors(), ACTOR)
        controls, port = Controls(network), listener.getsockname()[1]
        invitation = _invitation(history, folder, f"http://127.0.0.1:{port}", controls.token)

        def on_ready() -> None:
            signals.check()
            resources.enter_context(feeding(history, network))
            _wait_for_answer(port)
            gc.enable()
            invite(invitation)

        service.serve(database, settings, service.ALL_ROLES, listener, on_ready, demo=controls)


def _invitation(history: History, folder: Path, address: str, token: str) -> Invitation:
    database, password, station = history.database, secrets.token_hex(6), town.CUSTOMER.station
    create_user(database, _ADMIN, secrets.token_urlsafe(), "admin", actor=ACTOR)
    create_user(database, _CUSTOMER, password, "viewer", stations=[station], actor=ACTOR)
    sample = folder / f"{town.MISSING.station}.csv"
    sample.write_text(history.archive_of_gap(town.MISSING), encoding="utf-8")
    month = f"start={history.calendar.last_month}&end={history.calendar.today.replace(day=1)}"
    return Invitation(
        link=f"{address}/sign-in?token={token}",
        key=create_key(database, "demo", "admin", actor=ACTOR),
        values_url=f"{address}/v1/stations/{station}/values?{month}&step=total",
        customer=_CUSTOMER,
        customer_password=password,
        customer_station=town.CUSTOMER.name,
        sample_file=sample,
    )


@contextmanager
def feeding(history: History, network: Network) -> Iterator[None]:
    """Sends what the meters send by themselves. The rest wait to be polled."""
    stop = threading.Event()

    def feed() -> None:
        while not stop.is_set():
            try:
                network.publish_due(datetime.now(UTC))
                history.catch_up(datetime.now(UTC))
            except (OSError, HeatboundError) as error:
                _log.error("the simulation will try again: %s", error)
            stop.wait(_TICK_S)

    thread = threading.Thread(target=feed, name="simulation")
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _wait_for_answer(port: int) -> None:
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", "/healthz")
        connection.getresponse().read()
