"""Runs the collectors for the configured meters, and follows changes of the settings."""

import logging
import threading
from zoneinfo import ZoneInfo

from heatbound import store
from heatbound.errors import UnavailableError
from heatbound.operations.receive import DatabaseSink
from heatbound.runtime.settings import Settings
from heatbound.store.database import Database
from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.subscriber import Subscriber, by_connection

_log = logging.getLogger(__name__)


def run_collectors(database: Database, settings: Settings, stop: threading.Event) -> None:
    seen, halt, threads = -1, threading.Event(), list[threading.Thread]()
    while not stop.is_set():
        try:
            with database.read() as transaction:
                if (revision := store.site.revision(transaction)) != seen:
                    meters = list(store.site.meters(transaction).values())
                    zones = {c.path: c.station.zone for c in store.site.circuits(transaction)}
                    _join(halt, threads)
                    seen, halt = revision, threading.Event()
                    threads = _subscribe(database, meters, zones, halt)
        except UnavailableError as error:
            _log.warning("%s", error)
        stop.wait(1)
    _join(halt, threads)


def _subscribe(
    database: Database, meters: list[Meter], zones: dict[str, ZoneInfo], halt: threading.Event
) -> list[threading.Thread]:
    threads = []
    for group in by_connection(meters).values():
        subscriber = Subscriber(
            group,
            DatabaseSink(database),
            client_id="heatbound",
            zone_of=lambda meter: zones[next(iter(meter.routes.values())).circuit],
        )
        threads.append(threading.Thread(target=subscriber.run, args=[halt]))
        threads[-1].start()
    return threads


def _join(halt: threading.Event, threads: list[threading.Thread]) -> None:
    halt.set()
    for thread in threads:
        thread.join()
