"""From a block of dated rows to one table for each of its meters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from heatbound_collectors.files import decimals, fields, kinds, rates, screening, totals, units
from heatbound_collectors.files.blocks import Block
from heatbound_collectors.files.clues import Evidence
from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.meaning import AMOUNTS
from heatbound_collectors.files.meters import Labels, read_labels
from heatbound_collectors.files.numbers import Floats, Ints, Mask
from heatbound_collectors.files.options import ImportOptions
from heatbound_collectors.files.periods import Instants, Periods, Placer
from heatbound_collectors.files.rows import MeterRows
from heatbound_collectors.files.screening import Refusals
from heatbound_collectors.files.sequence import Sequence
from heatbound_collectors.files.sheet import text_of
from heatbound_collectors.files.sources import Source, in_use, read_sources
from heatbound_collectors.files.stamps import Times, read_times
from heatbound_collectors.files.table import WARNING, ArchiveTable, Column, Kind
from heatbound_collectors.files.zones import wall_text
from heatbound_collectors.parsing import LONGEST_RECORD
from heatbound_collectors.reading import NAME_CHARACTERS_MAX

ZoneOf = Callable[[str | None], tzinfo]
_NOT_READ = {
    "derived": "worked out from other columns",
    "ignore": "ignored by the mapping",
    "unit": "gives a unit",
}


@dataclass(frozen=True, slots=True)
class _Settled:
    """A block whose columns are understood, and whose rows are not yet placed in time."""

    kind: Kind
    times: Times
    sources: list[Source]
    values: dict[str, Floats]
    faults: dict[int, list[str]]
    contents: Ints
    """Equal for rows with the same figures."""
    refusals: Refusals


def build_tables(
    block: Block, number: int, systems: Labels, options: ImportOptions, zone_of: ZoneOf
) -> list[ArchiveTable]:
    """The block's first system has the table `number`, and each other one the next."""
    notes = [*block.sheet.notes, *block.notes]
    meters = read_labels(block, "meter", "site")
    groups = systems.codes * len(meters.names) + meters.codes
    settled = _settle(block, groups, options, notes)
    filled = _filled_rows(settled, notes)
    usable = filled & ~settled.refusals.mask()
    counted = usable.copy()
    columns = _columns(block, settled, meters, systems)
    tables: list[ArchiveTable] = []
    order = np.argsort(groups, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        system, meter = divmod(int(groups[rows[0]]), len(meters.names))
        serial = meters.names[meter] or block.serial or options.meter
        if options.meter not in (None, serial) or options.table not in (None, number + system):
            continue
        _check_serial(serial)
        own_notes: list[str] = []
        placed = _place(settled, rows[usable[rows]], serial, options, zone_of, own_notes)
        counted[rows] = False
        counted[_distinct_rows(placed, settled.contents, own_notes)] = True
        rejected = settled.refusals.rejected(rows) + (
            [] if tables else screening.undated_rows(block)
        )
        table = ArchiveTable(
            number=number + system,
            title=systems.names[system] or block.title,
            serial=serial,
            kind=settled.kind,
            rows=len(rows),
            columns=columns,
            notes=own_notes,
            totals=[],
            rejected=rejected,
            readings=placed.readings,
            circuit=systems.circuit(system),
        )
        tables.append(table)
    if tables and not counted.any() and tables[0].rejected:
        raise FileError(f"no row gives a reading; {tables[0].rejected[0].reason}")
    accept = options.accept_totals
    printed = totals.check_totals(block, settled.sources, settled.kind, counted, accept, notes)
    return [
        replace(table, totals=printed, notes=list(dict.fromkeys(notes + table.notes)))
        for table in tables
    ]


def _settle(block: Block, groups: Ints, options: ImportOptions, notes: list[str]) -> _Settled:
    times = read_times(block, options, notes)
    refusals = screening.screen_shapes(block, times)
    if len(refusals.causes) == block.grid.size:
        raise FileError(f"no row gives a reading; {refusals.rejected(np.arange(1))[0].reason}")
    sources = read_sources(block, options)
    decimals.settle_decimal_mark(block, sources, options, notes)
    sequence = Sequence.of(replace(times.main, valid=~refusals.mask()), groups)
    rates.read_rates_as_amounts(sources, sequence, notes)
    fields.settle_pipes(sources)
    kind = kinds.settle_kind(Evidence(block, times, sources, sequence), options.kind, notes)
    fields.choose_heat(block.header, sources, notes)
    fields.assign_fields(sources, kind)
    units.settle_units(sources, sequence, kind, notes)
    screening.screen_cells(block, sources, refusals, notes)
    if block.remarks:
        line, cells = block.remarks[0]
        notes.append(
            f"{len(block.remarks)} rows of text among the data are left out, "
            f"such as {quote(text_of(cells))} in {block.sheet.place(line)}"
        )
    values = {source.field: source.converted() for source in sources if source.field}
    notes += screening.missed_amounts(block, sources)
    contents = np.zeros(block.grid.size, np.int64)
    for column in values.values():
        contents = (contents ^ contents >> 29) * 6364136223846793005 + (column + 0.0).view(np.int64)
    faults = screening.read_faults(block, sources)
    return _Settled(kind, times, sources, values, faults, contents, refusals)


def _filled_rows(settled: _Settled, notes: list[str]) -> Mask:
    filled = np.zeros(len(settled.contents), np.bool_)
    filled[list(settled.faults)] = True
    for values in settled.values.values():
        filled |= ~np.isnan(values)
    if empty := int((~filled & ~settled.refusals.mask()).sum()):
        notes.append(f"{empty} rows with a date and nothing else are left out")
    return filled


def _check_serial(serial: str | None) -> None:
    """The readings are built unchecked, and one that is stored with this could not be read back."""
    if serial and not (len(serial) <= NAME_CHARACTERS_MAX and serial.isprintable()):
        raise FileError(
            f"the meter's serial {quote(serial)} is not up to {NAME_CHARACTERS_MAX} printable "
            "characters"
        )


def _place(
    settled: _Settled,
    rows: Ints,
    serial: str | None,
    options: ImportOptions,
    zone_of: ZoneOf,
    notes: list[str],
) -> MeterRows:
    periods = Periods(Instants(rows, rows), Instants(rows, rows))
    if rows.size:
        counters = [values for name, values in settled.values.items() if "_total" in name]
        counter = np.sum([values[rows] for values in counters], axis=0) if counters else None
        placer = Placer(
            lambda: options.zone() or zone_of(serial),
            settled.contents[rows],
            counter,
            settled.times.schedule,
            notes,
        )
        periods = _periods(placer, settled, rows, options.stamp)
    sound = _screen_periods(periods, rows, settled)
    start, end = (Instants(e.utc_s[sound], e.offset_s[sound]) for e in (periods.start, periods.end))
    resolution = {
        source.field: float(f"{source.numbers.step(rows) * source.unit.size:.12g}")
        for source in in_use(settled.sources, *AMOUNTS)
        if source.field and source.unit
    }
    return MeterRows(
        settled.kind,
        serial,
        rows[sound],
        Periods(start, end),
        settled.values,
        settled.faults,
        resolution,
    )


def _periods(placer: Placer, settled: _Settled, rows: Ints, stamp: str | None) -> Periods:
    times = settled.times
    if settled.kind == "snapshots":
        return placer.snapshots((times.end or times.main).take(rows), stamp)
    if times.end:
        return placer.between(times.main.take(rows), times.end.take(rows))
    return placer.records(
        times.main.take(rows), stamp or (None if times.role == "time" else times.role)
    )


def _screen_periods(periods: Periods, rows: Ints, settled: _Settled) -> Mask:
    unsound = np.zeros(len(rows), np.bool_)
    if settled.kind == "records":
        length_s = periods.end.utc_s - periods.start.utc_s
        for wrong, cause in (
            (length_s <= 0, "its end is not after its start"),
            (length_s > LONGEST_RECORD.total_seconds(), "it covers more than ten years"),
            (periods.off_step, "its time is out of step with the other rows"),
        ):
            if wrong is not None:
                settled.refusals.add(rows[wrong], cause)
                unsound |= wrong
    return ~unsound


def _distinct_rows(placed: MeterRows, contents: Ints, notes: list[str]) -> Ints:
    """The rows that are not copies of another."""
    start, end = placed.periods.start, placed.periods.end
    order = np.lexsort((contents[placed.rows], end.utc_s, start.utc_s))
    rows = placed.rows[order]
    same_time = (np.diff(start.utc_s[order]) == 0) & (np.diff(end.utc_s[order]) == 0)
    copy = same_time & (np.diff(contents[rows]) == 0)
    if copy.any():
        notes.append(f"{int(copy.sum())} rows are exact duplicates, and count once")
    if conflicts := int((same_time & ~copy).sum()):
        at = order[(same_time & ~copy).argmax()]
        message = (
            f"{conflicts} rows repeat another's time with other figures, "
            f"as at {wall_text(start.utc_s[at] + start.offset_s[at])}"
        )
        if conflicts > 2 and conflicts > len(rows) / 4:
            raise FileError(
                f"{message}; name the column that tells them apart as meter, system or hour "
                "in a --mapping"
            )
        notes.append(WARNING + message)
    return np.concatenate([rows[:1], rows[1:][~copy]])


def _columns(block: Block, settled: _Settled, meters: Labels, systems: Labels) -> list[Column]:
    sources = {source.heading.text: source for source in settled.sources}
    roles = settled.times.fields | {each.text: "faults" for each in block.header.having("faults")}
    for labels, role in ((meters, "meter"), (systems, "system")):
        if labels.heading:
            roles[labels.heading.text] = role
    columns = []
    for heading in block.header.headings:
        if source := sources.get(heading.text):
            unit = source.unit.name if source.unit else None
            columns.append(Column(heading.text, source.field, unit, source.note))
        elif heading.text in roles:
            columns.append(Column(heading.text, roles[heading.text], None))
        elif heading.meaning:
            note = _NOT_READ.get(heading.meaning.what, "not needed")
            columns.append(Column(heading.text, None, None, note))
        else:
            columns.append(Column(heading.text, None, None, "its name is not known"))
    return columns
