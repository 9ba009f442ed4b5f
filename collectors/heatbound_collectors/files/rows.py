"""One meter's settled rows as readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import cache
from typing import Any

from heatbound_collectors.files.numbers import Floats, Ints
from heatbound_collectors.files.periods import Instants, Periods
from heatbound_collectors.files.table import Kind
from heatbound_collectors.reading import Reading, Record, Snapshot

_CHUNK_ROWS = 4096
_TIMER = "fault_hours."


@dataclass(frozen=True, slots=True)
class MeterRows:
    kind: Kind
    serial: str | None
    rows: Ints
    """Positions in the block, by which `values` and `faults` are indexed."""
    periods: Periods
    """In step with `rows`."""
    values: dict[str, Floats]
    faults: dict[int, list[str]]
    resolution: dict[str, float]

    def readings(self) -> Iterator[Reading]:
        names = list(self.values)
        timers = [name for name in names if name.startswith(_TIMER)]
        for first in range(0, len(self.rows), _CHUNK_ROWS):
            part = slice(first, first + _CHUNK_ROWS)
            rows = self.rows[part]
            starts = _moments(self.periods.start, part)
            ends = _moments(self.periods.end, part) if self.kind == "records" else starts
            columns = [values[rows].tolist() for values in self.values.values()]
            for row, start, end, *figures in zip(
                rows.tolist(), starts, ends, *columns, strict=True
            ):
                # NaN, which is an unknown value, differs from itself.
                fields: dict[str, Any] = {
                    name: value
                    for name, value in zip(names, figures, strict=True)
                    if value == value
                }
                steps = {name: step for name, step in self.resolution.items() if name in fields}
                if hours := {n.removeprefix(_TIMER): fields.pop(n) for n in timers if n in fields}:
                    fields["fault_hours"] = hours
                fields.update(
                    meter=self.serial, faults=self.faults.get(row), resolution=steps or None
                )
                if self.kind == "records":
                    yield Record(start=start, end=end, **fields)
                else:
                    yield Snapshot(time=start, **fields)


@cache
def _zone(offset_s: int) -> timezone:
    return timezone(timedelta(seconds=offset_s))


def _moments(instants: Instants, part: slice) -> list[datetime]:
    pairs = zip(instants.utc_s[part].tolist(), instants.offset_s[part].tolist(), strict=True)
    return [datetime.fromtimestamp(utc_s, _zone(offset_s)) for utc_s, offset_s in pairs]
