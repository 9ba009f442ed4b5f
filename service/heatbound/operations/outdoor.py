"""Outdoor temperatures, entered once for all the stations of a heat source."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.errors import InputError, NotFoundError
from heatbound.operations.paging import Page, page_of, place_of
from heatbound.store import outdoor
from heatbound.store.batches import Batch
from heatbound.store.database import Database, Transaction
from heatbound.store.sight import require_whole
from heatbound_collectors.parsing import EARLIEST, LATEST, quote

COLDEST_C, HOTTEST_C = -75, 50


class OutdoorReceipt(BaseModel):
    batch: int | None = Field(description="Null if nothing was new. `retract` takes it back")
    added: int
    changed: int
    unchanged: int


class OutdoorEntry(BaseModel):
    day: date
    temp_c: float
    batch: int
    entered_by: str
    entered_at: datetime


def source_zones(transaction: Transaction, source: str) -> set[ZoneInfo]:
    """Those of its stations. A source exists only by being named by one."""
    require_whole(transaction)
    stations = store.site.stations(transaction)
    if zones := {station.zone for station in stations if station.source == source}:
        return zones
    known = ", ".join(sorted({station.source for station in stations if station.source})[:20])
    hint = f"there are {known}" if known else "give the stations a source in the site file"
    raise NotFoundError(f"no station has the source {quote(source)}; {hint}")


def enter_outdoor(
    database: Database, source: str, days: Mapping[date, float], actor: str
) -> OutdoorReceipt:
    """A day that is entered again takes the new value, and the old one stays on record."""
    if not days:
        raise InputError("there are no temperatures to enter")
    tomorrow = datetime.now(UTC).date() + timedelta(days=1)
    for day, temp_c in days.items():
        if not EARLIEST.date() <= day <= tomorrow:
            raise InputError(f"{day} is in the future, or before {EARLIEST.year}")
        if not COLDEST_C <= temp_c <= HOTTEST_C:
            raise InputError(f"{day}: {temp_c:g} °C is not a day's mean outdoor temperature")

    def work(transaction: Transaction) -> OutdoorReceipt:
        source_zones(transaction, source)
        old = {d.day: d.temp_c for d in outdoor.between(transaction, source, min(days), max(days))}
        new = {day: temp_c for day, temp_c in days.items() if old.get(day) != temp_c}
        batch_id = None
        if new:
            batch_id = store.batches.add(transaction, Batch(datetime.now(UTC), actor, "outdoor"))
            outdoor.add(transaction, batch_id, source, days)
        added = len(new.keys() - old.keys())
        return OutdoorReceipt(
            batch=batch_id, added=added, changed=len(new) - added, unchanged=len(days) - len(new)
        )

    return database.write(work)


def list_outdoor(
    database: Database,
    source: str,
    start: date | None,
    end: date | None,
    cursor: str | None,
    limit: int,
) -> Page[OutdoorEntry]:
    with database.read() as transaction:
        source_zones(transaction, source)
        days = outdoor.between(transaction, source, start or EARLIEST.date(), LATEST.date())
    after = place_of(cursor, date) or date.min
    days = [entry for entry in days if after < entry.day < (end or date.max)]
    return page_of(days, limit, lambda d: d.day, lambda d: OutdoorEntry(**d._asdict()))
