"""What the reader hands back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from heatbound_collectors.parsing import Rejected
from heatbound_collectors.reading import Reading

Kind = Literal["records", "snapshots"]
WARNING = "WARNING: "


@dataclass(frozen=True, slots=True)
class Column:
    heading: str
    field: str | None
    """The reading's field that it fills; None if it is left out."""
    unit: str | None
    """The unit of the file's figures, not of the field."""
    note: str = ""


@dataclass(frozen=True, slots=True)
class Total:
    """A total that the file prints, beside ours. Both are in the column's unit."""

    heading: str
    unit: str
    printed: float
    ours: float
    agrees: bool


@dataclass(frozen=True, slots=True)
class ArchiveTable:
    """One meter's rows of one table. The meters of a table share its number."""

    number: int
    title: str
    serial: str | None
    kind: Kind
    rows: int
    """Dated rows, including duplicates and those that gave no reading."""
    columns: list[Column]
    notes: list[str]
    totals: list[Total]
    rejected: list[Rejected]
    readings: Callable[[], Iterator[Reading]]
    """Builds the readings one by one, afresh on each call."""
    circuit: str = ""
    """The circuit that every reading names, if the file has such a field."""

    @property
    def warnings(self) -> list[str]:
        """The notes that should be shown even when the others are not."""
        return [note for note in self.notes if note.startswith(WARNING)]
