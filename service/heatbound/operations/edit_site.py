"""Settings that a person edits: one entry as it is stored, and a change held to its preview."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from heatbound import store
from heatbound.errors import ConflictError, NotFoundError
from heatbound.operations.apply import apply_within, preview
from heatbound.operations.lookup import circuit_named, station_named
from heatbound.operations.site_plan import Change
from heatbound.operations.stations import StationSettings, settings_in_force
from heatbound.site.file import SiteFile
from heatbound.site.model import as_document
from heatbound.site.sheets.overlay import Document
from heatbound.site.timeline import from_moment
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import quote


class OutdatedPreviewError(ConflictError):
    """The change is no longer the one that was shown."""


@dataclass(frozen=True)
class Proposal:
    changes: list[Change]
    seal: str


@dataclass(frozen=True)
class StoredCircuit:
    circuit: Circuit
    document: Document  # in force now
    version_starts: list[datetime]
    has_readings: bool


def propose(database: Database, site_file: SiteFile, since: str | None) -> Proposal:
    changes = preview(database, site_file, since)
    return Proposal(changes, _seal(site_file, changes))


def confirm(
    database: Database, site_file: SiteFile, since: str | None, seal: str, actor: str
) -> list[Change]:
    def work(transaction: Transaction) -> list[Change]:
        changes, _ = apply_within(transaction, site_file, since, actor)
        if _seal(site_file, changes) != seal:
            raise OutdatedPreviewError("the change is not the one that was previewed")
        return changes

    return database.write(work)


def _seal(site_file: SiteFile, changes: Sequence[Change]) -> str:
    told = [(change.subject, change.is_new, change.details, change.since) for change in changes]
    text = json.dumps([as_document(site_file.site), told], default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def stored_station(database: Database, station_id: str) -> StationSettings:
    with database.read() as transaction:
        return settings_in_force(transaction, [station_named(transaction, station_id)])[0]


def stored_circuit(database: Database, path: str) -> StoredCircuit:
    with database.read() as transaction:
        circuit = circuit_named(transaction, path)
        timeline = store.site.timelines(transaction, [circuit.id])[circuit.id]
        has_readings = circuit.id in store.readings.with_readings(transaction)
    settings = from_moment(timeline, datetime.now(UTC))[0].settings
    starts = [version.since for version in timeline if version.since]
    document = {"id": circuit.name, **as_document(settings)}
    return StoredCircuit(circuit, document, starts, has_readings)


def stored_meter(database: Database, serial: str) -> Meter:
    with database.read() as transaction:
        if serial.isprintable() and (found := store.site.meters(transaction, [serial])):
            return found[serial]
    raise NotFoundError(f"there is no meter {quote(serial)}")
