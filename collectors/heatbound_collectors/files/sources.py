"""A block's columns, with their figures read and what is known of them so far."""

from dataclasses import dataclass, replace

import numpy as np

from heatbound_collectors.files.blocks import Block
from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.header import Heading
from heatbound_collectors.files.mapping import require_unit
from heatbound_collectors.files.meaning import AMOUNTS, Meaning, names_for, read_with_unit
from heatbound_collectors.files.numbers import Floats, Numbers, is_mark, is_number, read_numbers
from heatbound_collectors.files.options import ImportOptions
from heatbound_collectors.files.table import WARNING
from heatbound_collectors.files.vocabulary import Unit, compact, find_unit

EMPTY = "empty"


@dataclass(slots=True, eq=False)
class Source:
    """A column of measurements. It stays in use until it is left out."""

    heading: Heading
    what: str
    pipe: str | None
    meaning: Meaning
    numbers: Numbers
    unit: Unit | None
    unit_by_user: bool
    field: str | None = None
    note: str = ""
    in_use: bool = True

    @property
    def name(self) -> str:
        return quote(self.heading.text)

    @property
    def unit_flag(self) -> str:
        name = self.heading.printed.split("\n")[0]
        return f"--column-unit {name if name.isidentifier() else quote(name)}="

    @property
    def left_out_warning(self) -> str:
        return f"{WARNING}{self.name} is left out: {self.note}"

    def leave_out(self, why: str) -> None:
        self.in_use, self.field, self.note = False, None, why

    def converted(self) -> Floats:
        """In the unit of the reading's field."""
        unit = self.unit
        if unit is None or (unit.size, unit.offset) == (1, 0):
            return self.numbers.values
        return np.round(self.numbers.values * unit.size + unit.offset, 10)


def in_use(sources: list[Source], *quantities: str) -> list[Source]:
    return [each for each in sources if each.in_use and (not quantities or each.what in quantities)]


def is_named(heading: Heading, name: str) -> bool:
    return compact(name) in {compact(heading.text), *names_for(heading.printed)}


def read_sources(block: Block, options: ImportOptions) -> list[Source]:
    sources = []
    for heading in block.header.headings:
        stated = [unit for name, unit in options.column_units.items() if is_named(heading, name)]
        meaning = _with_unit(heading, stated[-1], "--column-unit") if stated else heading.meaning
        if meaning and meaning.is_quantity:
            mapped = options.mapping.meaning_of(heading.text) if options.mapping else None
            sources.append(
                _source(block, heading, meaning, bool(stated or (mapped and mapped.unit)))
            )
    _check_alignment(block, sources)
    return sources


def _check_alignment(block: Block, sources: list[Source]) -> None:
    """Figures beside their headings are taken to stand to the right; refuse where they do not."""
    grid = block.grid
    aside = [s for s in in_use(sources) if not any(map(is_number, grid.sample(s.heading.index)))]
    if not aside:
        return
    headed = [each.index for each in block.header.headings if grid.sample(each.index)]
    first = min(*headed, block.time_index, sources[0].heading.index)
    after = [each.index for each in block.header.headings if each.index > block.time_index]
    for index in (*range(first), *range(block.time_index + 1, min(after, default=grid.width))):
        if index != block.time_index and any(map(is_number, grid.sample(index))):
            raise FileError(
                f"{block.place()}: the figures do not stand under their headings, and field "
                f"{index + 1} has none; move each heading over its figures"
            )


def _with_unit(heading: Heading, text: str, origin: str) -> Meaning:
    where = f"{origin} for {quote(heading.text)}"
    meaning, unit = heading.meaning, find_unit(text)
    if unit and not (meaning and meaning.what == unit.quantity):
        meaning = read_with_unit(heading.printed, unit) or meaning
    if meaning is None or not meaning.is_quantity:
        raise FileError(f"{where}: it is not known what this column measures; use --mapping")
    return replace(meaning, unit=require_unit(text, meaning.what, where), unknown_unit="")


def _source(block: Block, heading: Heading, meaning: Meaning, unit_by_user: bool) -> Source:
    numbers = _read_span(block, heading, durations=meaning.what == "hours")
    units = numbers.units | ({meaning.unit} if meaning.unit else set())
    if meaning.what == "pressure" and meaning.unit:
        units = {unit for unit in numbers.units if unit.size != meaning.unit.size} | {meaning.unit}
    if len(units) > 1:
        names = " and ".join(sorted(unit.name for unit in units))
        raise FileError(f"column {quote(heading.text)} is in both {names}; keep it to one unit")
    if units and not meaning.unit:
        meaning = _with_unit(heading, units.pop().name, "the unit in the cells")
    unit = meaning.unit or _unit_from_its_own_column(block, meaning.what)
    source = Source(heading, meaning.what, meaning.pipe, meaning, numbers, unit, unit_by_user)
    if np.isnan(numbers.values).all():
        if numbers.unreadable and meaning.what in AMOUNTS:
            row, cell = next(iter(numbers.unreadable.items()))
            raise FileError(
                f"column {source.name} holds no numbers: {block.place(row)}"
                f" has {quote(cell)}; correct it, or set it to ignore in a --mapping"
            )
        source.leave_out("holds no numbers" if numbers.unreadable else EMPTY)
    return source


def _unit_from_its_own_column(block: Block, quantity: str) -> Unit | None:
    for heading in block.header.having("unit"):
        units = set(map(find_unit, set(block.grid.cells(heading.index)) - {""}))
        if len(units) == 1 and (unit := units.pop()) and unit.quantity == quantity:
            return unit
    return None


def _read_span(block: Block, heading: Heading, *, durations: bool) -> Numbers:
    """The figures under a heading. Fields with no heading of their own may hold them, or marks."""
    grid = block.grid
    samples = {at: grid.sample(at) for at in range(heading.index, heading.stop or grid.width)}
    figures = [at for at, cells in samples.items() if any(map(is_number, cells))]
    if heading.index in figures or not figures:
        figures = [heading.index]
    chunks = grid.chunks(figures[0])
    if len(figures) > 1:
        chunks = (
            [" | ".join(filter(None, cells)) for cells in zip(*parts, strict=True)]
            for parts in zip(*map(grid.chunks, figures), strict=True)
        )
    numbers = read_numbers(chunks, grid.size, durations=durations)
    for at, cells in samples.items():
        if at in figures or not cells:
            continue
        if len(cells) > grid.size / 2 and len(cells[0]) > 1 and (unit := find_unit(cells[0])):
            numbers.units.add(unit)
            continue
        for row, cell in enumerate(grid.cells(at)):
            if cell and is_mark(cell):
                numbers.flags[row] = numbers.flags.get(row, "") + cell
    return numbers
