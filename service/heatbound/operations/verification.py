"""Records a meter's verification. A pass renews its date, and so changes its hours' flags."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime

from heatbound import store
from heatbound.errors import ConflictError, InputError, NotFoundError
from heatbound.lab.verification.verdict import Protocol
from heatbound.site.verification import next_due
from heatbound.store import verifications
from heatbound.store.database import Database, Transaction
from heatbound.store.sight import require_whole
from heatbound.store.site import Circuit
from heatbound.store.verifications import Verification
from heatbound_collectors.files.errors import quote
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import EARLIEST, LATEST


@dataclass(frozen=True, slots=True)
class Recorded:
    is_new: bool
    meter: Meter  # with every pass among its dates
    stale_circuits: set[int]
    passports: set[str]  # those that its circuits' latest settings name

    @property
    def next_due(self) -> date | None:
        return next_due(self.meter)


def record(database: Database, protocol: Protocol, actor: str) -> Recorded:
    """Recording one protocol twice changes nothing."""
    details = protocol.details
    if protocol.verdict == "incomplete":
        raise InputError("an incomplete verification is not recorded")
    serial, day, number = details.serial, details.date, details.protocol_number
    if not (serial and day and number):
        raise InputError("to be recorded, a protocol needs serial, date and protocol_number")
    now = datetime.now(UTC)
    passed = protocol.verdict == "passed"
    entry = Verification(serial, day, passed, now, actor, protocol.model_dump_json())

    def work(transaction: Transaction) -> Recorded:
        require_whole(transaction)
        store.site.lock_settings(transaction)
        paths = sorted({each.circuit for each in _meter(transaction, serial).routes.values()})
        found = store.site.circuits_by_path(transaction, paths)
        circuits = [found[path] for path in paths]
        if all(day > now.astimezone(circuit.station.zone).date() for circuit in circuits):
            raise InputError(f"the date of verification, {day}, is in the future")
        is_new = not _is_recorded(transaction, entry, number)
        stale = {circuit.id for circuit in circuits} if is_new and passed else set()
        if is_new:
            verifications.add(transaction, entry)
            change = f"verification {protocol.verdict} on {day}, protocol {number}"
            store.site.log_change(transaction, now, actor, f"meter {serial}", None, [change])
            # Only a flag can change, and no alert rests on it.
            store.stale.mark(transaction, [(each, EARLIEST, LATEST) for each in stale], "rebuilt")
        meter = store.site.meters_of(transaction, paths[0])[serial]
        return Recorded(is_new, meter, stale, _passports(transaction, circuits))

    return database.write(work)


def history(database: Database, serial: str) -> list[Verification]:
    with database.read() as transaction:
        return verifications.of_meter(transaction, _meter(transaction, serial).id)


def _meter(transaction: Transaction, serial: str) -> Meter:
    meter = store.site.meters(transaction, [serial]).get(serial) if serial.isprintable() else None
    if meter is None:
        raise NotFoundError(f"there is no meter {quote(serial)}; list it in the site file first")
    return meter


def _passports(transaction: Transaction, circuits: list[Circuit]) -> set[str]:
    timelines = store.site.timelines(transaction, [circuit.id for circuit in circuits])
    latest = (timeline[-1].settings.instruments for timeline in timelines.values())
    return {name for instruments in latest for name in instruments.from_passport or ()}


def _is_recorded(transaction: Transaction, entry: Verification, number: str) -> bool:
    for earlier in verifications.of_meter(transaction, entry.meter):
        if earlier.protocol == entry.protocol:
            return True
        # Laboratories often start their numbers again each year.
        is_same_year = earlier.day.year == entry.day.year
        if is_same_year and json.loads(earlier.protocol)["details"]["protocol_number"] == number:
            raise ConflictError(
                f"protocol {quote(number)} is already recorded for this meter, with other "
                "contents; a new protocol needs a new number"
            )
    return False
