"""A test read of a meter. It stores nothing, and keeps off a link that a collector holds."""

import os
import secrets
import socket
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from heatbound import store
from heatbound.errors import InputError, UnavailableError
from heatbound.operations.corrections.history import beginning_at, lineages
from heatbound.operations.lookup import circuit_named
from heatbound.operations.meters import MeterState, described
from heatbound.store import leases
from heatbound.store.database import Database, Transaction
from heatbound.store.diagnosis import held_leases
from heatbound.store.sight import require_whole
from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.subscriber import by_connection
from heatbound_collectors.sample import Sample, listen_once, poll_once
from heatbound_collectors.transport import SERIAL_SCHEME

LIMIT_S = 15.0
_LISTENING_SHARE = 2 / 3
_LEASE_TERM = timedelta(seconds=90)  # a poll cannot be cut short, and may outlast the limit


@dataclass(frozen=True)
class Trial:
    """If the link is `held`, the sample is the collector's latest, where it reads this meter."""

    outcome: Literal["done", "held", "timed_out"]
    sample: Sample = field(default_factory=Sample)
    collected: MeterState | None = None


def try_meter(database: Database, meter: Meter) -> Trial:
    if not meter.link:
        raise InputError("the meter has no link to read it by")
    with database.read() as transaction:
        require_whole(transaction)
        zone = circuit_named(transaction, meter.routes[min(meter.routes)].circuit).station.zone
    trial: Future[Trial] = Future()

    def work() -> None:
        try:
            trial.set_result((_listen if meter.mqtt else _poll)(database, meter, zone))
        except Exception as error:
            trial.set_exception(error)

    # A daemon, since a name lookup has no timeout.
    threading.Thread(target=work, name="test read", daemon=True).start()
    try:
        return trial.result(LIMIT_S)
    except TimeoutError:
        return Trial("timed_out")


def _listen(database: Database, meter: Meter, zone: ZoneInfo) -> Trial:
    assert meter.mqtt
    # A broker may name a session after its user or certificate, and drop the first to sign in.
    if meter.mqtt.username or meter.mqtt.cert_file:
        with database.read() as transaction:
            if by_connection([meter]).keys() & held_leases(transaction):
                return _collectors_word(transaction, meter)
    return Trial("done", listen_once(meter, zone, LIMIT_S * _LISTENING_SHARE))


def _poll(database: Database, meter: Meter, zone: ZoneInfo) -> Trial:
    link = meter.mbus or meter.modbus
    assert link
    holder = f"test read {secrets.token_hex(4)}"

    def hold(names: list[str]) -> set[str]:
        return database.write(
            lambda tx: leases.hold(tx, holder, names, _LEASE_TERM, take_expired=True)
        )

    with database.read() as transaction:
        held = held_leases(transaction)
    if _is_among(link.url, held) or not hold([link.url]):
        with database.read() as transaction:
            return _collectors_word(transaction, meter)
    try:
        return Trial("done", poll_once(meter, zone))
    finally:
        with suppress(UnavailableError):
            hold([])


def _is_among(url: str, names: Iterable[str]) -> bool:
    """One gateway or port may be spelled in several ways."""
    scheme = url.partition(":")[0]
    alike = [name for name in names if name.partition(":")[0] == scheme]
    if scheme == "tcp":
        alike = [name for name in alike if urlsplit(name).port == urlsplit(url).port]
    if not alike or url in alike:
        return bool(alike)
    own = _addresses(url)
    return any(own & _addresses(name) for name in alike)


def _addresses(url: str) -> set[object]:
    if url.startswith(SERIAL_SCHEME):
        return {os.path.realpath(url.removeprefix(SERIAL_SCHEME))}
    try:
        return {found[4][0] for found in socket.getaddrinfo(urlsplit(url).hostname, None)}
    except (OSError, UnicodeError):
        return set()


def _collectors_word(transaction: Transaction, meter: Meter) -> Trial:
    """What a collector read says nothing of other settings than its own."""
    stored = store.site.meters(transaction, [meter.id]).get(meter.id)
    settings = ("mbus", "modbus", "mqtt", "routes")
    if not stored or any(getattr(stored, name) != getattr(meter, name) for name in settings):
        return Trial("held")
    (state,) = described(transaction, store.meters.states(transaction, [meter.id]))
    sample = Sample(clock_offset_s=state.clock_offset_s)
    if state.last_contact:
        for path in state.circuits:
            circuit = circuit_named(transaction, path)
            found = lineages(transaction, circuit.id, beginning_at(state.last_contact))
            sample.readings += [
                each.settled.reading for each in found if each.settled and each.meter == meter.id
            ]
    return Trial("held", sample, state)
