"""A file that a person looks over before it is stored: how it reads, and what it would change."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

import msgspec
import yaml
from msgspec import structs

from heatbound import store
from heatbound.errors import InputError
from heatbound.hours.identity import Arrival, judge
from heatbound.operations.import_files import FileRouter, RoutedTable, on_disk
from heatbound.operations.import_report import TableReport
from heatbound.store import audit
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit
from heatbound_collectors.files import (
    ArchiveTable,
    Column,
    FileError,
    ImportOptions,
    draft_mapping,
    read_archive,
)
from heatbound_collectors.meter import Meter
from heatbound_collectors.reading import Reading, Record

ROWS_SHOWN = 5
_STARTS_PER_QUERY = 5000

_Identity = tuple[datetime, datetime, str]
_Histories = dict[_Identity, list[Arrival]]


@dataclass(frozen=True)
class TableLook:
    report: TableReport
    circuit: Circuit | None  # None if the file names one that does not exist
    first: list[Reading]
    span: tuple[datetime, datetime] | None
    heat_gj: float | None  # the rows' sum, or the counter's last value less its first
    rows_without_heat: int
    listed_for: list[str]  # its meter's circuits, if it goes to none of them


@dataclass
class Look:
    """With a `refusal` there are no tables, but what is needed to mend it is still there."""

    refusal: str | None = None
    routed: list[RoutedTable] = field(default_factory=list)
    tables: list[TableLook] = field(default_factory=list)
    contents: list[ArchiveTable] = field(default_factory=list)  # the unchosen tables too
    columns: list[Column] = field(default_factory=list)
    # By `accepted`, `duplicate`, `conflict` and `rejected`, if it overrules nothing.
    forecast: Counter[str] = field(default_factory=Counter)
    # By serial: how many readings measure what another meter has already, at the same time.
    overlaps: Counter[str] = field(default_factory=Counter)
    seal: str = ""  # the same only for the same readings


def look_over(
    database: Database, content: bytes, name: str, circuit: str | None, options: ImportOptions
) -> Look:
    """It stores nothing."""
    router, look = FileRouter(database, circuit, options), Look()
    with on_disk(content, name) as path:
        try:
            look.routed = router.read(path, name)
        except InputError as error:
            look.refusal = str(error).removeprefix(f"{name}: ")
        read = [entry.table for entry in look.routed]
        is_whole = read and not (options.table or options.meter)
        look.contents = read if is_whole else _contents(path, options) or read
        chosen = [table for table in look.contents if options.table in (None, table.number)]
        look.columns = _columns(read or chosen) or _drafted(path, options)
    with database.read() as transaction:
        _summarise(transaction, look)
    return look


def _contents(path: Path, options: ImportOptions) -> list[ArchiveTable]:
    with suppress(FileError):
        whole = replace(options, table=None, meter=None, accept_totals=True)
        return read_archive(path, whole, lambda _: UTC)
    return []


def _columns(tables: Sequence[ArchiveTable]) -> list[Column]:
    """Each heading once, as a table that uses it reads it."""
    found: dict[str, Column] = {}
    for column in (column for table in tables for column in table.columns):
        if column.heading not in found or (column.field and not found[column.heading].field):
            found[column.heading] = column
    return list(found.values())


def _drafted(path: Path, options: ImportOptions) -> list[Column]:
    try:
        entries = yaml.load(draft_mapping(path, options), yaml.BaseLoader)["columns"]
    except FileError:
        return []
    return [
        Column(heading, entry["field"], entry["unit"])
        if isinstance(entry, dict)
        else Column(heading, None if entry == "ignore" else entry, None)
        for heading, entry in entries.items()
    ]


def _summarise(transaction: Transaction, look: Look) -> None:
    seal, by_circuit = hashlib.sha256(), defaultdict(list)
    circuits = store.site.circuits_by_path(transaction, {entry.circuit for entry in look.routed})
    meters = store.site.meters(transaction, {entry.table.serial or "" for entry in look.routed})
    for entry in look.routed:
        readings = list(entry.readings())
        for reading in readings:
            seal.update(msgspec.json.encode(reading))
            by_circuit[reading.circuit].append(reading)
        seal.update(msgspec.json.encode([rejected.reason for rejected in entry.table.rejected]))
        look.forecast["rejected"] += len(entry.table.rejected)
        meter = meters.get(entry.table.serial or "")
        look.tables.append(_table_look(entry, readings, circuits.get(entry.circuit), meter))
    circuits = store.site.circuits_by_path(transaction, by_circuit)
    for path, readings in by_circuit.items():
        if path in circuits:
            histories = _stored(transaction, circuits[path], {_identity(r)[0] for r in readings})
            look.overlaps.update(_overlapped_meters(histories, readings))
            look.forecast.update(_outcomes(histories, readings))
        else:
            look.forecast["rejected"] += len(readings)
    look.seal = seal.hexdigest()


def _table_look(
    entry: RoutedTable, readings: list[Reading], circuit: Circuit | None, meter: Meter | None
) -> TableLook:
    span = (min(r.start for r in readings), max(r.end for r in readings)) if readings else None
    fed = {channel.circuit for channel in meter.routes.values()} if meter else set()
    return TableLook(
        entry.report(),
        circuit,
        first=list(islice(filter(_measured, readings), ROWS_SHOWN)) or readings[:ROWS_SHOWN],
        span=span,
        heat_gj=_heat_gj(readings),
        rows_without_heat=sum(isinstance(r, Record) and r.heat_gj is None for r in readings),
        listed_for=[] if entry.circuit in fed else sorted(fed),
    )


def _measured(reading: Reading) -> set[str]:
    return {name for name, value in structs.asdict(reading).items() if isinstance(value, float)}


def _heat_gj(readings: Sequence[Reading]) -> float | None:
    amounts: dict[_Identity, float] = {}
    counts: dict[datetime, float] = {}
    for reading in readings:
        if isinstance(reading, Record):
            if reading.heat_gj is not None:
                amounts.setdefault(_identity(reading), reading.heat_gj)
        elif reading.heat_total_gj is not None:
            counts.setdefault(reading.time.astimezone(UTC), reading.heat_total_gj)
    if len({reading.meter for reading in readings}) > 1 or (amounts and counts):
        return None
    if len(counts) > 1:
        return counts[max(counts)] - counts[min(counts)]
    return sum(amounts.values()) if amounts else None


def _identity(reading: Reading) -> _Identity:
    return reading.start.astimezone(UTC), reading.end.astimezone(UTC), reading.meter or ""


def _overlapped_meters(histories: _Histories, readings: list[Reading]) -> Iterator[str]:
    """They give no conflict, and yet only one of two meters' figures will be used."""
    meters = {meter for _, _, meter in histories}
    for reading in readings:
        start, end, own = _identity(reading)
        for other in meters - {own}:
            stored = histories.get((start, end, other), ())
            if any(_measured(arrival.reading) & _measured(reading) for arrival in stored):
                yield other


def _outcomes(histories: _Histories, readings: list[Reading]) -> Iterator[str]:
    for reading in readings:
        history, arrival = histories[_identity(reading)], Arrival(reading)
        outcome, is_news = judge(history, arrival) if history else ("accepted", True)
        if is_news:
            history.append(arrival)
        yield outcome


def _stored(transaction: Transaction, circuit: Circuit, starts: set[datetime]) -> _Histories:
    histories, remaining = defaultdict(list), iter(sorted(starts))
    while some := list(islice(remaining, _STARTS_PER_QUERY)):
        stored = audit.arrivals(transaction, circuit.id, some)
        batches = audit.batches_by_id(transaction, {arrival.batch for arrival in stored})
        for arrival in stored:
            if not (batch := batches[arrival.batch]).retracted:
                key = arrival.start, arrival.end, arrival.meter
                histories[key].append(Arrival(arrival.reading, batch.replaces))
    return histories
