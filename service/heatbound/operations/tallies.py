"""Every station's heat over a recent span, kept for a while where the stations are many."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Collection, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from datetime import time as time_of_day
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from heatbound.metrology.quantity import Quantity, add_circuits
from heatbound.operations.values import StationTotal, totals
from heatbound.site.calendar import floor_hour
from heatbound.store.database import Database
from heatbound.store.sight import Stations
from heatbound.store.site import Station

Span = Literal["today", "yesterday", "month"]

_AT_ONCE_MAX = 200  # stations
_KEPT_PER_COST = 10  # so that a screen left open takes a tenth of a core at most
_KEPT_MAX = 32
_FIRST_WAIT_S = 1


class Tally(NamedTuple):
    """One station's. Heat is in GJ."""

    start: datetime
    end: datetime
    heat: Quantity | None
    is_cooling: bool  # it has no heating, so `heat` is what was taken away
    delivered: Quantity | None  # without the circuits that are a zone's source
    known_h: float
    hours: float  # of all its circuits
    temps_c: tuple[float | None, float | None]  # of the circuit with the most heat
    is_pending: bool


@dataclass(frozen=True)
class Tallies:
    at: datetime
    by_station: dict[str, Tally]  # without the stations that have no whole hour in the span yet
    heat: Quantity | None  # of the stations that have a bound
    unbounded_gj: list[float]  # the other stations'
    known_h: float
    hours: float
    incomplete: int
    is_pending: bool


def edges_of(span: Span, zone: ZoneInfo, now: datetime) -> tuple[datetime, datetime]:
    """The station's own days, up to its last whole hour."""
    today = now.astimezone(zone).date()
    first = {"today": today, "yesterday": today - timedelta(days=1), "month": today.replace(day=1)}
    start, midnight = (datetime.combine(day, time_of_day(), zone) for day in (first[span], today))
    return floor_hour(start, zone), floor_hour(midnight if span == "yesterday" else now, zone)


def tally(
    database: Database, stations: Sequence[Station], sources: Collection[str], span: Span
) -> Tallies:
    now, by_zone = datetime.now(UTC), defaultdict(list)
    found: dict[str, Tally] = {}
    for station in stations:
        by_zone[station.zone].append(station)
    with database.read() as transaction:
        for zone, own in by_zone.items():
            start, end = edges_of(span, zone, now)
            if start < end:
                for total in totals(transaction, own, start, end, "GJ"):
                    found[total.station] = _tally(total, sources)
    heats = [each.delivered for each in found.values() if each.delivered]
    bounded = [heat for heat in heats if heat.bound is not None]
    return Tallies(
        at=now,
        by_station=found,
        # Stations may share an error, such as one test rig's, so their bounds add as circuits' do.
        heat=add_circuits(bounded) if bounded else None,
        unbounded_gj=[heat.value for heat in heats if heat.bound is None],
        known_h=math.fsum(own.known_h for own in found.values()),
        hours=math.fsum(own.hours for own in found.values()),
        incomplete=sum(own.known_h < own.hours for own in found.values()),
        is_pending=any(own.is_pending for own in found.values()),
    )


def _tally(total: StationTotal, sources: Collection[str]) -> Tally:
    period = total.total
    results = period.circuits.values()
    delivered = [
        result.heat
        for name, result in period.circuits.items()
        if result.heat and not result.is_cooling and f"{total.station}/{name}" not in sources
    ]
    main = max(results, key=lambda result: result.heat.value if result.heat else -1, default=None)
    hours = len(results) * (period.end.timestamp() - period.start.timestamp()) / 3600
    return Tally(
        start=period.start,
        end=period.end,
        heat=period.heat or period.cooling,
        is_cooling=period.heat is None and period.cooling is not None,
        delivered=add_circuits(delivered) if delivered else None,
        known_h=hours - sum(result.hours.missing for result in results),
        hours=hours,
        temps_c=(main.supply_temp_c, main.return_temp_c) if main else (None, None),
        is_pending=total.pending,
    )


@dataclass
class _Kept:
    tallies: Tallies | None = None
    fresh_until: float = 0
    coming: Future[None] | None = None


class TallyKeeper:
    """Beyond `_AT_ONCE_MAX` stations, it answers with the last tallies and renews them aside."""

    def __init__(self) -> None:
        self._kept: dict[object, _Kept] = {}
        self._lock, self._one_at_a_time = threading.Lock(), threading.Lock()

    def tallies(
        self,
        database: Database,
        limit: Stations,
        stations: Sequence[Station],
        sources: Collection[str],
        span: Span,
    ) -> Tallies | None:
        """None until the first are ready. `limit` is the one that `database` has."""
        if len(stations) <= _AT_ONCE_MAX:
            return tally(database, stations, sources, span)
        now, zones = datetime.now(UTC), {station.timezone for station in stations}
        # Yesterday's "today" must not be served.
        key = limit, span, frozenset((z, edges_of(span, ZoneInfo(z), now)[0]) for z in zones)

        def renew(kept: _Kept, done: Future[None]) -> None:
            try:
                with self._one_at_a_time:
                    began = time.monotonic()
                    kept.tallies = tally(database, stations, sources, span)
                    kept.fresh_until = began + _KEPT_PER_COST * (time.monotonic() - began)
            except Exception as error:
                done.set_exception(error)
            else:
                done.set_result(None)

        with self._lock:
            kept = self._kept[key] = self._kept.pop(key, _Kept())  # now the most recent
            if len(self._kept) > _KEPT_MAX:
                del self._kept[next(iter(self._kept))]
            if kept.coming and kept.coming.done():
                done, kept.coming = kept.coming, None
                done.result()  # a failure is reported once, and then it is tried again
            if not kept.coming and time.monotonic() >= kept.fresh_until:
                kept.coming = Future()
                threading.Thread(target=renew, args=(kept, kept.coming), daemon=True).start()
            coming = kept.coming
        if coming and not kept.tallies:
            wait([coming], _FIRST_WAIT_S)
        return kept.tallies
