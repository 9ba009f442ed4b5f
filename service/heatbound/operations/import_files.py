"""Stores the readings of archive files as one batch: all the files, or none."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zoneinfo import ZoneInfo

from msgspec import structs

from heatbound import store
from heatbound.errors import InputError
from heatbound.operations.corrections.entry import checked_reason
from heatbound.operations.import_report import ImportReport, TableReport
from heatbound.operations.ingest import Intake, Item, Receipt, counted
from heatbound.operations.lookup import circuit_named
from heatbound.store.batches import Batch
from heatbound.store.database import Database, Transaction
from heatbound.store.sight import limit_of
from heatbound_collectors.files import (
    ArchiveTable,
    FileError,
    ImportOptions,
    load_mapping,
    read_archive,
)
from heatbound_collectors.files.workbook import require_loadable
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import quote
from heatbound_collectors.reading import Reading

OnProgress = Callable[[int], None]
_PROGRESS_EVERY = 5000


@dataclass(frozen=True)
class RoutedTable:
    file_name: str
    table: ArchiveTable
    circuit: str
    water_meter: tuple[Meter, int] | None = None  # its values belong to one pipe

    def readings(self) -> Iterator[Reading]:
        for reading in self.table.readings():
            if self.water_meter:
                meter, system = self.water_meter
                yield meter.reading(structs.asdict(reading), system)
            else:
                reading.circuit = self.circuit
                yield reading

    def report(self) -> TableReport:
        return TableReport.of(self.file_name, self.table, self.circuit)


@contextmanager
def refusing(file_name: str | None = None) -> Iterator[None]:
    """Turns the file reader's refusal into the service's."""
    try:
        yield
    except FileError as error:
        raise InputError(f"{file_name}: {error}" if file_name else str(error)) from None


class FileRouter:
    """Reads files, and finds each table's circuit: the one named, or its meter's."""

    def __init__(self, database: Database, circuit: str | None, options: ImportOptions) -> None:
        with database.read() as transaction:
            self._circuit = circuit_named(transaction, circuit) if circuit else None
            self._meters = store.site.meters(transaction)
            self._shared = store.site.shared_meters(
                transaction, self._meters, limit_of(transaction)
            )
            self._zones = {c.path: c.station.zone for c in store.site.circuits(transaction)}
        self._options = options

    def read(
        self, path: Path, name: str, on_rows: OnProgress = lambda _: None
    ) -> list[RoutedTable]:
        with refusing(name):
            tables = read_archive(path, self._options, self._zone_of, on_rows)
            routed = [self._route(name, table, tables) for table in tables]
            self._require_apart(routed)
        return routed

    def _zone_of(self, serial: str | None) -> ZoneInfo:
        if self._circuit:
            return self._circuit.station.zone
        return self._zones[next(iter(self._meter(serial).routes.values())).circuit]

    def _meter(self, serial: str | None) -> Meter:
        if serial is None:
            raise FileError("the file names no meter; say where it goes with --circuit S/C")
        if serial not in self._meters:
            raise FileError(
                f"meter {quote(serial)} is not in the site file; add it, or give --circuit S/C"
            )
        if serial in self._shared:  # with some channels hidden, its tables cannot be told apart
            raise FileError(f"for meter {serial}, say what goes where: --table N --circuit S/C")
        return self._meters[serial]

    def _route(self, name: str, table: ArchiveTable, tables: list[ArchiveTable]) -> RoutedTable:
        if self._circuit:
            path, meter = self._circuit.path, self._meters.get(table.serial or "")
            if table.circuit not in ("", path):
                raise FileError(
                    f"its readings name {quote(table.circuit)}, not {path}; leave out --circuit"
                )
            systems = (
                [n for n, channel in meter.routes.items() if channel.circuit == path]
                if meter
                else []
            )
            if meter is None or len(systems) != 1:
                return RoutedTable(name, table, path)
            system = systems[0]
        elif table.circuit:
            return RoutedTable(name, table, table.circuit)
        else:
            meter = self._meter(table.serial)
            system = _system_of(meter, table, tables)
        channel = meter.routes[system]
        return RoutedTable(name, table, channel.circuit, (meter, system) if channel.pipe else None)

    def _require_apart(self, routed: list[RoutedTable]) -> None:
        """Two heat systems must not fall into one circuit for want of a choice."""
        first_of: dict[str, ArchiveTable] = {}
        for entry in routed:
            table = entry.table
            other = first_of.setdefault(entry.circuit, table)
            if table.circuit or entry.water_meter:
                continue
            if table.title != other.title or (self._circuit and table.serial != other.serial):
                listed = "; ".join(each.report().label for each in routed[:20])
                raise FileError(
                    f"several tables would go to {entry.circuit}; "
                    f"pick one with --table N or --meter SERIAL: {listed}"
                )


def _system_of(meter: Meter, table: ArchiveTable, tables: list[ArchiveTable]) -> int:
    """A calculator's tables are its heat systems in order, but only if the file has them all."""
    systems = sorted(meter.routes)
    if len(systems) == 1:
        return systems[0]
    own = [other.number for other in tables if other.serial == table.serial]
    titles = {other.title for other in tables if other.number in own}
    if len(own) != len(systems) or len(titles) < len(own):
        raise FileError(
            f"meter {meter.id} feeds {len(systems)} circuits; "
            "say which this is with --table N --circuit S/C"
        )
    return systems[own.index(table.number)]


def import_options(
    column_unit: Sequence[str] | None, mapping: Path | str | None, **others: Any
) -> ImportOptions:
    """`column_unit` holds texts such as `ENERGY=MWh`; `mapping` is a file, or its text."""
    pairs = [pair.rpartition("=") for pair in column_unit or ()]
    if wrong := [unit for _, sign, unit in pairs if not sign]:
        raise InputError(f"--column-unit takes NAME=UNIT, not {quote(wrong[0])}")
    with refusing():
        return ImportOptions(
            column_units={name: unit for name, _, unit in pairs},
            mapping=load_mapping(mapping) if mapping else None,
            **others,
        )


def reason_to_replace(replace: bool, reason: str | None) -> str | None:
    if replace != (reason is not None):
        raise InputError("--replace and --reason go together")
    return checked_reason(reason) if replace else None


@contextmanager
def on_disk(content: bytes, name: str) -> Iterator[Path]:
    """An upload as a file. The name is only a label: the format is found from the content."""
    with TemporaryDirectory(prefix="heatbound-") as folder:
        path = Path(folder) / "upload"
        path.write_bytes(content)
        with refusing(name):
            require_loadable(path)
        yield path


def import_upload(
    database: Database,
    router: FileRouter,
    content: bytes,
    name: str,
    *,
    actor: str,
    replace_reason: str | None,
    dry_run: bool,
) -> ImportReport:
    with on_disk(content, name) as path:
        tables = router.read(path, name)
    receipt = None if dry_run else import_tables(database, tables, actor, replace_reason)[0]
    return ImportReport(tables=[entry.report() for entry in tables], receipt=receipt)


def import_tables(
    database: Database,
    tables: Sequence[RoutedTable],
    actor: str,
    replace_reason: str | None,
    on_readings: OnProgress = lambda _: None,
) -> tuple[Receipt, set[int]]:
    """The receipt, and the circuits whose hours are stale because of it."""
    batch = Batch(datetime.now(UTC), actor, "file", replace_reason is not None, replace_reason)

    def items() -> Iterator[Item]:
        positions = count()
        for entry in tables:
            origin = f"{quote(entry.file_name)}, table {entry.table.number}"
            yield from (
                Item(next(positions), rejected, origin) for rejected in entry.table.rejected
            )
            for reading, position in zip(entry.readings(), positions, strict=False):
                if position % _PROGRESS_EVERY == 0:
                    on_readings(position)
                yield Item(position, reading, origin)

    def work(transaction: Transaction) -> tuple[Receipt, set[int]]:
        intake = Intake(transaction, batch)
        intake.add(items())
        return intake.finish(), intake.changed_circuits

    receipt, circuit_ids = database.write(work)
    return counted(receipt, batch.source), circuit_ids
