"""The rows of headings above a table, and the columns that they name."""

from collections import Counter
from dataclasses import dataclass, replace

from heatbound_collectors.files.dates import is_stamp
from heatbound_collectors.files.mapping import ColumnMapping
from heatbound_collectors.files.meaning import Meaning, read_heading, unit_in
from heatbound_collectors.files.numbers import is_number
from heatbound_collectors.files.sheet import Row, cell_at
from heatbound_collectors.files.vocabulary import find_unit, fold, is_label

_MOST_ROWS = 8
_MOST_GROUP_ROWS = 2


@dataclass(frozen=True, slots=True)
class Heading:
    text: str
    """Unique in its table."""
    printed: str
    """With a line break between its rows."""
    meaning: Meaning | None
    index: int
    stop: int | None
    """Where the next heading starts. A print form has its figures anywhere before that."""


@dataclass(frozen=True, slots=True)
class Header:
    rows: list[Row]
    names: list[str]
    """The row with the most known names; the others give groups and units."""
    headings: list[Heading]

    @property
    def known(self) -> int:
        return sum(heading.meaning is not None for heading in self.headings)

    @property
    def quantities(self) -> int:
        return sum(bool(each.meaning and each.meaning.is_quantity) for each in self.headings)

    @property
    def is_russian(self) -> bool:
        return any("а" <= letter <= "я" for letter in "".join(self.names).lower())

    def having(self, *roles: str) -> list[Heading]:
        return [each for each in self.headings if each.meaning and each.meaning.what in roles]


def is_blank(cells: list[str]) -> bool:
    """Empty, or a ruled line."""
    return not any(cell.strip("-_=+:|─═┼┌┬┐├┤└┴┘ ") for cell in cells)


def row_label(cells: list[str]) -> str:
    return next((cell for cell in cells if cell), "")


def numbers_columns(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 2 and filled == [str(n) for n in range(1, len(filled) + 1)]


def _is_text(cells: list[str]) -> bool:
    return not any(is_number(cell) or is_stamp(cell) for cell in cells if cell)


def find_header(above: list[Row], mapping: ColumnMapping | None) -> Header | None:
    """The header among the last rows above a dated row."""
    band: list[Row] = []
    faulty = 0
    for row in reversed(above[-4 * _MOST_ROWS :]):
        cells = row[1]
        if is_blank(cells) or numbers_columns(cells) or is_label("total", row_label(cells)):
            continue
        if _is_text(cells):
            band.insert(0, row)
        elif band or (faulty := faulty + 1) > 3:
            break
    band = [row for row in band[-_MOST_ROWS:] if any(row[1][1:]) or read_heading(row[1][0])]
    if not band:
        return None
    at = max(range(len(band)), key=lambda at: _strength(band[at][1]))
    if sum(map(bool, band[at][1])) < 2:
        return None
    first = at
    while first > max(at - _MOST_GROUP_ROWS, 0) and band[first][0] - band[first - 1][0] <= 2:
        first -= 1
    rows = [cells for _, cells in band[first:]]
    return Header(band[first:], band[at][1], _headings(rows, at - first, mapping))


def _strength(cells: list[str]) -> tuple[int, int]:
    names = [cell for cell in cells if cell and not find_unit(cell)]
    return sum(read_heading(name) is not None for name in names), len(names)


def _headings(rows: list[list[str]], anchor: int, mapping: ColumnMapping | None) -> list[Heading]:
    found: list[tuple[int, str, str, Meaning | None]] = []
    for index in range(max(map(len, rows))):
        own = [cell_at(cells, index) for cells in rows[anchor:]]
        over = [cell for cells in rows[:anchor] if (cell := cell_at(cells, index))]
        if over and any(own) and not own[0] and read_heading("\n".join(over + own)):
            # A name merged down over the row of names.
            found.append((index, "", *_read_parts([], [*over, *filter(None, own)])))
            continue
        if found and not own[0] and any(own) and all(find_unit(part) for part in own if part):
            # A merged cell can put the unit beside its name's column.
            start, _, name, meaning = found[-1]
            if not (meaning and meaning.unit):
                name = "\n".join(filter(None, [name, *own]))
                found[-1] = start, found[-1][1], name, read_heading(name)
                continue
        groups = [_merged_over(cells, index) for cells in rows[:anchor]]
        if not any(own):
            groups, own = [], [cell_at(cells, index) for cells in rows[:anchor]]
            if not (meaning := read_heading("\n".join(own))) or meaning.is_quantity:
                continue
        elif not own[0]:
            groups.append(_merged_over(rows[anchor], index))
        groups, own = [part for part in groups if part], [part for part in own if part]
        found.append((index, groups[-1] if groups else "", *_read_parts(groups, own)))
    return _named(found, mapping)


def _merged_over(cells: list[str], index: int) -> str:
    return next((cell for cell in reversed(cells[: index + 1]) if cell), "")


def _read_parts(groups: list[str], own: list[str]) -> tuple[str, Meaning | None]:
    """Read the column with as many of the rows above and below its name as make sense."""
    tries = [groups[first:] + own for first in range(len(groups) + 1)]
    tries.append([own[0], *filter(find_unit, own[1:])])
    plain = read_heading("\n".join(own))
    if plain and not plain.is_quantity:
        return "\n".join(own), plain
    readings = [("\n".join(parts), read_heading("\n".join(parts))) for parts in tries]
    for printed, meaning in readings:
        if meaning and not meaning.unknown_unit and meaning.what != "derived":
            if plain and plain.unknown_unit:
                break
            return ("\n".join(own) if meaning == plain else printed), meaning
    return "\n".join(own), plain


def _named(
    found: list[tuple[int, str, str, Meaning | None]], mapping: ColumnMapping | None
) -> list[Heading]:
    repeats = Counter(fold(printed) for _, _, printed, _ in found)
    seen: Counter[str] = Counter()
    headings = []
    stops = [*(index for index, *_ in found[1:]), None]
    for (index, group, printed, meaning), stop in zip(found, stops, strict=False):
        text = " ".join((f"{group} {printed}" if repeats[fold(printed)] > 1 else printed).split())
        seen[fold(text)] += 1
        if seen[fold(text)] > 1:
            text += f" #{seen[fold(text)]}"
        if mapping and (mapped := mapping.meaning_of(text)):
            meaning = replace(mapped, unit=mapped.unit or unit_in(printed, mapped.what))
        headings.append(Heading(text, printed, meaning, index, stop))
    return headings
