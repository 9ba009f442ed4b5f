"""Which meter and system each row of a block belongs to."""

import re
from dataclasses import dataclass

import numpy as np

from heatbound_collectors.files.blocks import Block
from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.header import Heading
from heatbound_collectors.files.numbers import Ints, shown
from heatbound_collectors.reading import NAME_CHARACTERS_MAX

_CIRCUIT = re.compile(r"[\w.-]+/[\w.-]+")


@dataclass(frozen=True, slots=True)
class Labels:
    heading: Heading | None
    names: list[str]
    codes: Ints
    """Each row's position in `names`."""

    def circuit(self, code: int) -> str:
        """The name, if it is a `station/circuit` under the heading that a reading gives it."""
        own = self.heading is not None and self.heading.text.lower() == "circuit"
        return self.names[code] if own and _CIRCUIT.fullmatch(self.names[code]) else ""


def read_labels(block: Block, *roles: str) -> Labels:
    """From the first of these roles that has a column with something in it."""
    grid = block.grid
    for heading in (heading for role in roles for heading in block.header.having(role)):
        if not grid.sample(heading.index):
            continue
        cells: dict[str, int] = {"": 0}
        codes = np.array([cells.setdefault(cell, len(cells)) for cell in grid.cells(heading.index)])
        tidy = [_tidy(cell, heading) for cell in cells]
        names = list(dict.fromkeys(tidy[1:]))
        position = {name: at for at, name in enumerate(names)}
        codes = np.array([-1, *(position[name] for name in tidy[1:])])[codes]
        return Labels(heading, names, _fill_blanks(block, heading, codes, len(names)))
    return Labels(None, [""], np.zeros(grid.size, np.int64))


def _tidy(cell: str, heading: Heading) -> str:
    """Undo what a spreadsheet does to a number that is really a name."""
    name = re.sub(r"(?<=\d)[.,]00?$", "", shown(cell).lstrip("'"))
    if re.fullmatch(r"[1-9]\d{0,2}([,.\s]\d{3})+", name):
        return re.sub(r"\D", "", name)
    if re.fullmatch(r"\d[.,]\d+[eE]\+\d+", name):
        raise FileError(
            f"column {quote(heading.text)}: {quote(name)} has lost digits in a spreadsheet; "
            "save the column as text"
        )
    if len(name) > NAME_CHARACTERS_MAX or not name.isprintable():
        raise FileError(f"column {quote(heading.text)}: {quote(name)} is too long or not printable")
    return name


def _fill_blanks(block: Block, heading: Heading, codes: Ints, count: int) -> Ints:
    blank = codes < 0
    if count == 1 or not blank.any():
        return codes.clip(0)
    # Merged cells: each name is printed once, beside the first of its rows.
    if not blank[0] and (~blank).sum() == count:
        return codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(codes))))]
    place = block.place(int(blank.argmax()))
    raise FileError(
        f"{place}: {quote(heading.text)} is empty, and the table has several; fill it in"
    )
