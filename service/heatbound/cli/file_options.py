"""The options that say how an archive file is to be read."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

Table = Annotated[int | None, Option(help="Only this table of dated rows, from 1.")]
Serial = Annotated[str | None, Option(help="Only this serial; or the serial, if none is named.")]
ColumnUnits = Annotated[
    list[str] | None, Option(metavar="NAME=UNIT", help="A unit that the file omits.")
]
MappingFile = Annotated[Path | None, Option(help="What each column holds.")]
Kind = Annotated[
    Literal["records", "snapshots"] | None, Option(help="Amounts per row, or counters.")
]
Stamp = Annotated[
    Literal["start", "end"] | None, Option(help="Which end of its period a row names.")
]
DateOrder = Literal["dmy", "mdy", "ymd"] | None
Year = Annotated[int | None, Option(help="Of the earliest row, where dates have none.")]
DecimalMark = Literal["point", "comma"] | None
