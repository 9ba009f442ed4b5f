"""What a user can say about a file. Each field is the command-line flag of the same name."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.mapping import ColumnMapping

# Python has these too, but they give text that is not Unicode, or take quadratic time.
_NOT_FOR_FILES = ("idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7")
_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "kind": ("records", "snapshots"),
    "stamp": ("start", "end"),
}


@dataclass(frozen=True, slots=True)
class ImportOptions:
    table: int | None = None
    """Read only this table of dated rows, from 1."""
    meter: str | None = None
    """Read only this serial's rows; where the file names no meter, this is its serial."""
    column_units: Mapping[str, str] = field(default_factory=dict)
    """Heading → unit, from --column-unit NAME=UNIT. It overrules the file."""
    mapping: ColumnMapping | None = None
    """What each column holds, from `load_mapping`."""
    kind: str | None = None
    """`records` if the amounts are per row, `snapshots` if they are counters."""
    stamp: str | None = None
    """Whether a record's time is the `start` or the `end` of its period."""
    date_order: str | None = None
    """`dmy`, `mdy` or `ymd`."""
    year: int | None = None
    """The year of the earliest row, where the dates have none."""
    timezone: str | None = None
    """The zone or fixed offset of the file's clock, where it is not the station's."""
    encoding: str | None = None
    decimal: str | None = None
    """The decimal mark: `point` or `comma`."""
    accept_totals: bool = False
    """Import although a printed total disagrees with the rows."""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                flag = name.replace("_", "-")
                raise FileError(f"--{flag} must be {' or '.join(choices)}, not {quote(value)}")
        if self.table is not None and self.table < 1:
            raise FileError("--table counts from 1")
        if self.year is not None and not 1990 <= self.year < 2100:
            raise FileError(f"--year must be from 1990 to 2099, not {self.year}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise FileError(f"--encoding {quote(self.encoding)} is not known") from None
            if codecs.lookup(self.encoding).name in _NOT_FOR_FILES:
                raise FileError(f"--encoding {quote(self.encoding)} is not one that files have")
        self.zone()

    def zone(self) -> tzinfo | None:
        if self.timezone is None:
            return None
        if fixed := re.fullmatch(r"(?:UTC)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", self.timezone):
            offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
            return timezone(-offset if fixed[1] == "-" else offset)
        try:
            return ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise FileError(
                f"--timezone {quote(self.timezone)} is not known; "
                "give a name such as Europe/Tallinn, or an offset such as +02:00"
            ) from None
