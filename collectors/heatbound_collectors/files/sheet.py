"""Rows of text cells: what every kind of file is turned into first."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from heatbound_collectors.files.numbers import Ints, shown

Row = tuple[int, list[str]]
"""A line number, from 1, and the cells."""
_CHUNK_ROWS = 4096
_GLUE = "\0"


@dataclass(slots=True)
class Sheet:
    rows: Iterator[Row]
    notes: list[str]
    name: str = ""
    row_word: str = "line"
    separator: str = "\t"

    def place(self, line: int) -> str:
        place = f"{self.row_word} {line}"
        return f"sheet {self.name}, {place}" if self.name else place

    def raw(self, cells: list[str]) -> bytes:
        return self.separator.join(map(shown, cells)).encode(errors="replace")


def text_of(cells: list[str]) -> str:
    return " ".join(cell for cell in cells if cell)


def cell_at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


@dataclass(slots=True)
class Grid:
    """Data rows, packed by column: a million rows of separate strings would fill a gigabyte."""

    size: int = 0
    width: int = 0
    _open: list[Row] = field(default_factory=list)
    _chunks: list[list[str]] = field(default_factory=list)
    _shapes: list[Ints] = field(default_factory=list)

    def append(self, row: Row) -> None:
        self._open.append(row)
        self.size += 1
        if len(self._open) == _CHUNK_ROWS:
            self.close()

    def close(self) -> None:
        if not self._open:
            return
        columns = zip_longest(*(cells for _, cells in self._open), fillvalue="")
        self._chunks.append([_GLUE.join(column) for column in columns])
        self._shapes.append(np.array([(line, len(cells)) for line, cells in self._open]))
        self.width = max(self.width, len(self._chunks[-1]))
        self._open = []

    def lines(self) -> Ints:
        return np.concatenate([shape[:, 0] for shape in self._shapes])

    def widths(self) -> Ints:
        return np.concatenate([shape[:, 1] for shape in self._shapes])

    def chunks(self, index: int) -> Iterator[list[str]]:
        for chunk, shape in zip(self._chunks, self._shapes, strict=True):
            yield chunk[index].split(_GLUE) if index < len(chunk) else [""] * len(shape)

    def cells(self, index: int) -> Iterator[str]:
        return (cell for chunk in self.chunks(index) for cell in chunk)

    def sample(self, index: int) -> list[str]:
        """Some of a column's cells that are not empty; none only if all are."""
        for chunk in self._chunks:
            if cell_at(chunk, index).strip(_GLUE):
                return [cell for cell in chunk[index].split(_GLUE) if cell]
        return []

    def rows(self, wanted: list[int]) -> Iterator[Row]:
        """The rows at these positions, which must ascend."""
        loaded, columns = -1, []
        for position in wanted:
            number, at = divmod(position, _CHUNK_ROWS)
            if number != loaded:
                loaded, columns = number, [packed.split(_GLUE) for packed in self._chunks[number]]
            line, width = self._shapes[number][at]
            yield int(line), [column[at] for column in columns[:width]]
