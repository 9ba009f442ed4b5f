"""Whether 1,234 is a fraction or a thousand and more."""

import numpy as np

from heatbound_collectors.files.blocks import Block
from heatbound_collectors.files.errors import FileError
from heatbound_collectors.files.meaning import AMOUNTS
from heatbound_collectors.files.options import ImportOptions
from heatbound_collectors.files.sources import Source
from heatbound_collectors.files.table import WARNING

_DECIMAL_MARKS = {"point": ".", "comma": ","}


def settle_decimal_mark(
    block: Block, sources: list[Source], options: ImportOptions, notes: list[str]
) -> None:
    """Decide from the numbers that can be read only one way."""
    stated = _DECIMAL_MARKS.get(options.decimal or "")
    in_table = set().union(*(source.numbers.marks_seen for source in sources))
    grouped = any(source.numbers.grouping_seen for source in sources)
    for source in sources:
        numbers = source.numbers
        for mark, cells in numbers.two_way.items():
            if not cells.any():
                continue
            decimal = stated or _likely_mark(block, source, mark, in_table, grouped)
            if decimal is None and _is_usual_fraction(source, mark, in_table):
                decimal = mark
                notes.append(
                    f'{WARNING}in {source.name}, "." is taken as the decimal mark; if it parts '
                    "thousands, give --decimal comma"
                )
            if decimal is None:
                row = int(cells.argmax())
                cell = f"{numbers.values[row]:.3f}".replace(".", mark)
                raise FileError(
                    f"{block.place(row)}, column {source.name}: {cell} may be a fraction or "
                    "thousands; give --decimal point or --decimal comma"
                )
            if decimal != mark:
                numbers.regroup(mark)
                notes.append(f'in {source.name}, "{mark}" parts thousands (--decimal changes it)')
    if in_table == {","}:
        notes.append("decimal comma")


def _is_usual_fraction(source: Source, mark: str, in_table: set[str]) -> bool:
    """Meters print GJ, Gcal, MWh, t and m³ to three places, unlike kWh, kg and litres."""
    large_unit = source.unit is not None and source.unit.size >= 1
    whole = ~source.numbers.two_way[mark] & (source.numbers.values > 100)
    return mark == "." and not in_table and large_unit and not whole.any()


def _likely_mark(
    block: Block, source: Source, mark: str, in_table: set[str], grouped: bool
) -> str | None:
    numbers = source.numbers
    cells = numbers.two_way[mark]
    others = np.abs(numbers.values[~cells & ~np.isnan(numbers.values)])
    seen = numbers.marks_seen or in_table
    if seen == {mark}:
        return mark
    if others.size > cells.sum() and 0 < others.max() < 100 * np.abs(numbers.values[cells]).min():
        return mark  # As thousands, these few would tower over the rest of their column.
    if not seen:
        # Russian parts thousands with spaces, and a file of commas has no decimal comma.
        plain = block.header.is_russian or (block.sheet.separator, mark) == (",", ".")
        return mark if plain else None
    # Among plain fractions, 1,024 may be a slip of the hand rather than a thousand.
    slip = numbers.decimals[~cells].any() and not numbers.grouping_seen
    # Other columns' decimal marks alone are too little to make an amount a thousand times larger.
    unproven = source.what in AMOUNTS and not grouped and not others.size
    return None if slip or unproven or len(seen) > 1 else min(seen)
