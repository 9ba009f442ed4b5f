"""The faults that a block's rows report, and the rows that can give no reading."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from heatbound_collectors.files.blocks import Block
from heatbound_collectors.files.errors import quote
from heatbound_collectors.files.header import Heading
from heatbound_collectors.files.meaning import AMOUNTS, unit_in
from heatbound_collectors.files.numbers import Ints, Mask, read_numbers, shown
from heatbound_collectors.files.sheet import cell_at
from heatbound_collectors.files.sources import EMPTY, Source, in_use
from heatbound_collectors.files.stamps import Times
from heatbound_collectors.files.table import WARNING
from heatbound_collectors.files.vocabulary import NO_FAULT, Unit
from heatbound_collectors.parsing import EARLIEST, LATEST, Rejected
from heatbound_collectors.reading import FAULT_CHARACTERS_MAX, FAULT_CODES_MAX

# Leaves room for a month's period and any offset.
_MARGIN_S = 33 * 86400


@dataclass(slots=True)
class Refusals:
    """Why each refused row of a block was refused; the first cause stands."""

    block: Block
    causes: dict[int, str] = field(default_factory=dict)

    def add(self, rows: Iterable[int], cause: str) -> None:
        for row in rows:
            self.causes.setdefault(int(row), cause)

    def mask(self) -> Mask:
        refused = np.zeros(self.block.grid.size, np.bool_)
        refused[list(self.causes)] = True
        return refused

    def rejected(self, rows: Ints) -> list[Rejected]:
        sheet = self.block.sheet
        wanted = [row for row in rows.tolist() if row in self.causes] if self.causes else []
        return [
            Rejected(sheet.raw(cells), f"{sheet.place(line)}: {self.causes[row]}")
            for row, (line, cells) in zip(wanted, self.block.grid.rows(wanted), strict=True)
        ]


def undated_rows(block: Block) -> list[Rejected]:
    return [
        Rejected(
            block.sheet.raw(cells),
            f"{block.sheet.place(line)}: {quote(cell_at(cells, block.time_index))} is not a date",
        )
        for line, cells in block.undated
    ]


def screen_shapes(block: Block, times: Times) -> Refusals:
    """Refuse the rows whose cells or times cannot be trusted."""
    refusals = Refusals(block)
    if block.sheet.separator in ",;":
        widths, names = block.grid.widths(), len(block.header.names)
        if block.sheet.separator == ",":
            beyond = [
                np.array(list(map(bool, block.grid.cells(at))))
                for at in range(names, block.grid.width)
            ]
            if beyond and all(block.header.names):
                cause = (
                    f"the row has more cells than the header's {names}; is there a decimal comma?"
                )
                refusals.add(np.flatnonzero(np.any(beyond, axis=0)), cause)
        if len(widths) > 2 and (widths[:-1] == names).all() and widths[-1] < names:
            refusals.add([len(widths) - 1], "the last row is cut short")
    for stamps in filter(None, (times.main, times.end)):
        refusals.add(np.flatnonzero(~stamps.valid), "its date or time is not valid")
        refusals.add(np.flatnonzero(stamps.whole_day), "it is a whole day's row among hourly ones")
        early = stamps.wall_s < EARLIEST.timestamp() + _MARGIN_S
        outside = early | (stamps.wall_s > LATEST.timestamp() - _MARGIN_S)
        cause = f"its time is not between {EARLIEST.year} and {LATEST.year}"
        refusals.add(np.flatnonzero(outside), cause)
    return refusals


def screen_cells(block: Block, sources: list[Source], refusals: Refusals, notes: list[str]) -> None:
    """Text for an amount refuses its row. Any other value is not worth the row's heat."""
    for source in in_use(sources):
        unreadable = source.numbers.unreadable
        if source.what in AMOUNTS:
            for row, cell in unreadable.items():
                refusals.add([row], f"{source.name} must be a number, not {quote(cell)}")
        elif unreadable:
            row, cell = next(iter(unreadable.items()))
            notes.append(
                f"{WARNING}{source.name} is unknown in {len(unreadable)} rows that hold no number, "
                f"such as {quote(cell)} in {block.place(row)}"
            )
        blank = int(np.isnan(source.numbers.values).sum()) - len(unreadable)
        if blank:
            notes.append(f"{source.name} has no value in {blank} of {block.grid.size} rows")


def missed_amounts(block: Block, sources: list[Source]) -> list[str]:
    """Warnings of heat, mass or volume that may lie under a name that is not known."""
    warnings = [
        f"{WARNING}{quote(heading.text)} is in {unit.name}, but its name is not known, so it is "
        "left out; a --mapping can name it"
        for heading in block.header.headings
        if heading.meaning is None and (unit := _amount_unit(block, heading))
    ]
    if not in_use(sources, "mass", "volume"):
        warnings += [
            f"{WARNING}{source.name} is left out: it is a rate, and no column gives the mass"
            for source in sources
            if source.what == "mass_flow" and source.note != EMPTY
        ]
    if not any(source.what in AMOUNTS for source in sources):
        warnings.append(f"{WARNING}no column gives heat, mass or volume; a --mapping can name one")
    return warnings


def _amount_unit(block: Block, heading: Heading) -> Unit | None:
    """The unit of heat, mass or volume in a column's heading, or in its first cell."""
    in_cell = read_numbers([block.grid.sample(heading.index)[:1]], 1).units
    units = [*(unit_in(heading.printed, what) for what in AMOUNTS), *in_cell]
    return next((unit for unit in units if unit and unit.quantity in AMOUNTS), None)


def read_faults(block: Block, sources: list[Source]) -> dict[int, list[str]]:
    """Each row's marks and error codes, as printed."""
    faults: dict[int, list[str]] = defaultdict(list)
    for source in sources:
        for row, mark in source.numbers.flags.items():
            faults[row].append(mark)
    for heading in block.header.having("faults"):
        for index in range(heading.index, heading.stop or block.grid.width):
            for row, cell in enumerate(block.grid.cells(index)):
                if cell.lower() not in NO_FAULT:
                    faults[row] += re.split(r"\s*[,;]\s*", shown(cell))
    return {row: tidy for row, codes in faults.items() if (tidy := _tidy(codes))}


def _tidy(codes: list[str]) -> list[str]:
    printable = ("".join(filter(str.isprintable, code[:FAULT_CHARACTERS_MAX])) for code in codes)
    return list(dict.fromkeys(filter(None, printable)))[:FAULT_CODES_MAX]
