"""A circuit's readings in force, with their fields as they were sent."""

from datetime import datetime
from typing import Any

import msgspec

from heatbound import store
from heatbound.errors import InputError
from heatbound.operations.lookup import circuit_named
from heatbound.operations.paging import Name, Page, page_of, place_of, require_possible_times
from heatbound.site.calendar import HOUR, parse_moment
from heatbound.store.database import Database
from heatbound.store.site import Station
from heatbound_collectors.parsing import EARLIEST, LATEST
from heatbound_collectors.reading import Instant


def list_readings(
    database: Database,
    path: str,
    start: str | None,
    end: str | None,
    cursor: str | None,
    limit: int,
) -> Page[dict[str, Any]]:
    after = place_of(cursor, tuple[Instant, Instant, Name])
    if after:
        require_possible_times(*after[:2])
    with database.read() as transaction:
        circuit = circuit_named(transaction, path)
        span = optional_range(circuit.station, start, end)
        found = store.readings.page(transaction, circuit.id, span, after, limit + 1)
    return page_of(
        [entry.reading for entry in found],
        limit,
        lambda reading: (reading.start, reading.end, reading.meter or ""),
        msgspec.to_builtins,
    )


def optional_range(
    station: Station, start: str | None, end: str | None
) -> tuple[datetime, datetime]:
    first = parse_moment(start, station.zone, "start") if start else EARLIEST
    last = parse_moment(end, station.zone, "end") if end else LATEST + HOUR
    if last <= first:
        raise InputError(f"end {end!r} must be after start {start!r}; end is exclusive")
    return first, last
