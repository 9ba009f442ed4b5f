"""Stations, circuits, meters and their dated settings."""

import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, delete, func, insert, select, true

from heatbound.site.alerting import Notification, Zone
from heatbound.site.circuit import CircuitSettings
from heatbound.site.contract import Contract
from heatbound.site.model import SECTIONS, as_document
from heatbound.site.timeline import Timeline, Version, Versions, with_version
from heatbound.store import schema
from heatbound.store.bulk import fetch
from heatbound.store.database import Transaction
from heatbound.store.sight import limit_of, visible, visible_meter
from heatbound.store.sql import Lock, among, lock, upsert
from heatbound_collectors.meter import Meter

Entry = TypeVar("Entry", bound=Zone | Notification)

_stations, _circuits, _versions = schema.stations, schema.circuits, schema.circuit_versions


@dataclass(frozen=True, slots=True)
class Station:
    id: str
    name: str
    timezone: str
    source: str | None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


@dataclass(frozen=True, slots=True)
class Circuit:
    id: int
    name: str
    station: Station

    @property
    def path(self) -> str:
        return f"{self.station.id}/{self.name}"


def lock_settings(transaction: Transaction) -> None:
    lock(transaction, Lock.SETTINGS)


def stations(
    transaction: Transaction, *, after: str = "", limit: int | None = None
) -> list[Station]:
    query = select(_stations).where(_stations.c.id > after, visible(transaction, _stations.c.id))
    rows = transaction.execute(query.order_by(_stations.c.id).limit(limit))
    return [Station(*row) for row in rows]


def station(transaction: Transaction, station_id: str) -> Station | None:
    if not station_id.isprintable():
        return None
    query = select(_stations).where(_stations.c.id == station_id)
    row = transaction.execute(query.where(visible(transaction, _stations.c.id))).first()
    return Station(*row) if row else None


def circuits(transaction: Transaction, station_ids: Iterable[str] | None = None) -> list[Circuit]:
    if station_ids is None:
        return _circuits_where(transaction, true())
    printable = (name for name in station_ids if name.isprintable())
    return _circuits_where(transaction, among(transaction, _circuits.c.station_id, printable))


def circuits_by_id(transaction: Transaction, ids: Iterable[int]) -> list[Circuit]:
    return _circuits_where(transaction, among(transaction, _circuits.c.id, ids))


def circuits_by_path(transaction: Transaction, paths: Iterable[str]) -> dict[str, Circuit]:
    """Every circuit of the stations that the paths name."""
    found = circuits(transaction, {path.partition("/")[0] for path in paths})
    return {circuit.path: circuit for circuit in found}


def circuit_ids(transaction: Transaction, paths: Iterable[str]) -> dict[str, int]:
    """The same circuits' ids alone, which is quicker."""
    station_ids = {name for path in paths if (name := path.partition("/")[0]).isprintable()}
    query = select(_circuits.c.station_id, _circuits.c.name, _circuits.c.id).where(
        among(transaction, _circuits.c.station_id, station_ids),
        visible(transaction, _circuits.c.station_id),
    )
    return {f"{station_id}/{name}": key for station_id, name, key in fetch(transaction, query)}


def _circuits_where(transaction: Transaction, condition: ColumnElement[bool]) -> list[Circuit]:
    query = select(_circuits.c.id, _circuits.c.name, _stations).join(_stations).where(condition)
    query = query.where(visible(transaction, _stations.c.id))
    rows = transaction.execute(query.order_by(_circuits.c.id))
    return [Circuit(row[0], row[1], Station(*row[2:])) for row in rows]


def timelines(transaction: Transaction, circuit_ids: Iterable[int]) -> dict[int, Timeline]:
    query = select(_versions).where(among(transaction, _versions.c.circuit_id, circuit_ids))
    found: dict[int, Timeline] = {}
    for row in transaction.execute(query.order_by(_versions.c.id)):
        version = Version(row.since, _settings(row.document))
        found[row.circuit_id] = with_version(found.get(row.circuit_id, ()), version)
    return found


@lru_cache(maxsize=4096)
def _settings(document: str) -> CircuitSettings:
    return CircuitSettings.model_validate(json.loads(document))


def meters(transaction: Transaction, ids: Iterable[str] | None = None) -> dict[str, Meter]:
    """In a limited view, a meter has only its channels to the stations in that view."""
    query = select(schema.meters).where(visible_meter(transaction, schema.meters.c.id))
    if ids is not None:
        query = query.where(among(transaction, schema.meters.c.id, ids))
    rows = transaction.execute(query.order_by(schema.meters.c.id))
    found = {row.id: _meter(row.document) for row in rows}
    if (limit := limit_of(transaction)) is None:
        return found
    return {serial: _narrowed(meter, limit) for serial, meter in found.items()}


def _narrowed(meter: Meter, station_ids: Collection[str]) -> Meter:
    if not meter.channels:
        return meter
    own = {n: c for n, c in meter.channels.items() if _station_of(c.circuit) in station_ids}
    return meter.model_copy(update={"channels": own})


def shared_meters(
    transaction: Transaction, ids: Iterable[str], station_ids: Collection[str] | None
) -> set[str]:
    """Those of the meters that feed some station beside these. None stands for every station."""
    if station_ids is None:
        return set()
    routes = schema.meter_routes
    rows = transaction.execute(select(routes).where(among(transaction, routes.c.meter, ids)))
    return {row.meter for row in rows if _station_of(row.circuit_path) not in station_ids}


def _station_of(circuit_path: str) -> str:
    return circuit_path.partition("/")[0]


def meters_of(transaction: Transaction, circuit_path: str) -> dict[str, Meter]:
    return meters_of_circuits(transaction, [circuit_path])[circuit_path]


def meters_of_circuits(
    transaction: Transaction, circuit_paths: Sequence[str]
) -> dict[str, dict[str, Meter]]:
    """The meters that feed each circuit. Their dates include the passes that were recorded."""
    routes, passes = schema.meter_routes, schema.verifications
    routed = select(routes).where(among(transaction, routes.c.circuit_path, circuit_paths))
    pairs = transaction.execute(routed.order_by(routes.c.meter)).all()
    own: dict[str, dict[str, Meter]] = {path: {} for path in circuit_paths}
    if not pairs:
        return own
    found = meters(transaction, {serial for _, serial in pairs})
    query = select(passes.c.meter, passes.c.day).where(
        among(transaction, passes.c.meter, found), passes.c.passed
    )
    for serial, day in transaction.execute(query):
        days = sorted({*(found[serial].verified or ()), date.fromisoformat(day)})
        found[serial] = found[serial].model_copy(update={"verified": days})
    for path, serial in pairs:
        own[path][serial] = found[serial]
    return own


@lru_cache(maxsize=32768)
def _meter(document: str) -> Meter:
    return Meter.model_validate(json.loads(document))


def contracts(
    transaction: Transaction, station_ids: Iterable[str]
) -> dict[str, Versions[Contract | None]]:
    """Each station's contract through time; None while it has none."""
    table = schema.contract_versions
    found: dict[str, Versions[Contract | None]] = dict.fromkeys(station_ids, (Version(None, None),))
    query = select(table).where(among(transaction, table.c.station_id, found)).order_by(table.c.id)
    for row in transaction.execute(query):
        document = json.loads(row.document)
        contract = None if document is None else Contract.model_validate(document)
        found[row.station_id] = with_version(found[row.station_id], Version(row.since, contract))
    return found


def entries(transaction: Transaction, kind: type[Entry]) -> dict[str, Entry]:
    table = schema.site_entries
    query = select(table).where(table.c.section == SECTIONS[kind]).order_by(table.c.id)
    rows = transaction.execute(query)
    return {row.id: _entry(SECTIONS[kind], row.document) for row in rows}


@lru_cache(maxsize=4096)
def _entry(section: str, document: str) -> Any:
    (kind,) = (kind for kind, name in SECTIONS.items() if name == section)
    return TypeAdapter(kind).validate_python(json.loads(document))


def revision(transaction: Transaction) -> int:
    """A number that grows with every change of settings."""
    return transaction.scalar(select(func.max(schema.changes.c.id))) or 0


def save_station(transaction: Transaction, station: Station) -> None:
    fields = {"name": station.name, "timezone": station.timezone, "source": station.source}
    statement = upsert(transaction, _stations).values(id=station.id, **fields)
    transaction.execute(statement.on_conflict_do_update(index_elements=["id"], set_=fields))


def add_circuit(transaction: Transaction, station_id: str, name: str) -> int:
    statement = insert(_circuits).values(station_id=station_id, name=name)
    return int(transaction.scalars(statement.returning(_circuits.c.id)).one())


def add_version(
    transaction: Transaction, circuit_id: int, version: Version[CircuitSettings]
) -> None:
    document = json.dumps(as_document(version.settings))
    transaction.execute(
        insert(_versions), {"circuit_id": circuit_id, "since": version.since, "document": document}
    )


def save_meter(transaction: Transaction, meter: Meter) -> None:
    fields = {"document": json.dumps(as_document(meter))}
    statement = upsert(transaction, schema.meters).values(id=meter.id, **fields)
    transaction.execute(statement.on_conflict_do_update(index_elements=["id"], set_=fields))
    routes = schema.meter_routes
    transaction.execute(delete(routes).where(routes.c.meter == meter.id))
    paths = {channel.circuit for channel in meter.routes.values()}
    transaction.execute(insert(routes), [{"circuit_path": p, "meter": meter.id} for p in paths])


def add_contract(
    transaction: Transaction, station_id: str, version: Version[Contract | None]
) -> None:
    document = json.dumps(version.settings and as_document(version.settings))
    transaction.execute(
        insert(schema.contract_versions),
        {"station_id": station_id, "since": version.since, "document": document},
    )


def save_entry(transaction: Transaction, entry: Zone | Notification) -> None:
    fields = {"document": json.dumps(as_document(entry))}
    statement = upsert(transaction, schema.site_entries).values(
        section=SECTIONS[type(entry)], id=entry.id, **fields
    )
    transaction.execute(
        statement.on_conflict_do_update(index_elements=["section", "id"], set_=fields)
    )


def log_change(
    transaction: Transaction,
    at: datetime,
    actor: str,
    subject: str,
    since: datetime | None,
    details: Sequence[str],
) -> None:
    transaction.execute(
        insert(schema.changes),
        {
            "at": at,
            "actor": actor,
            "subject": subject,
            "since": since,
            "details": json.dumps(details),
        },
    )
