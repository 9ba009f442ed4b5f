"""The town's past, and the hours that it adds, put through the real operations."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np

from heatbound.demo import town
from heatbound.demo.calendar import ZONE, Calendar, midnight
from heatbound.demo.instruments import Calculator
from heatbound.demo.site import NEW_SERIAL, swap_hour
from heatbound.demo.town import Circuit
from heatbound.demo.truth import weather
from heatbound.operations.corrections.swap import Swap, enter_swap
from heatbound.operations.ingest import Item, ingest, ingest_json
from heatbound.operations.outdoor import enter_outdoor
from heatbound.store.batches import Batch
from heatbound.store.database import Database
from heatbound_collectors.reading import Reading, Snapshot

ACTOR = "simulation"
SILENT_HOURS = 7
# Live meters were polled this often of late, so that the burst rule has its polls.
_POLLS_PER_HOUR, _POLLED_HOURS = 4, 36


class History:
    def __init__(self, database: Database, calendar: Calendar) -> None:
        self.database, self.calendar = database, calendar
        self._meters = {circuit: Calculator(circuit, calendar) for circuit in town.CIRCUITS}
        self._fed_until = calendar.present
        in_last_month, present = calendar.hour_of_last_month, calendar.present
        self.gaps = {
            town.MISSING: range(present - 58, present - 46),
            town.INTERPOLATED: range(present - 82, present - 68),
            town.UNBILLABLE: range(in_last_month(17, 6), in_last_month(18, 15)),
            town.REVISED: range(in_last_month(8, 0), in_last_month(10, 0)),
            town.SILENT: range(present - SILENT_HOURS + 1, present + 1),
        }

    def load(self, circuit: Circuit) -> None:
        self._store(self._past(circuit))

    def fill_gap(self, circuit: Circuit) -> None:
        self._store(map(self._meters[circuit].record, self.gaps[circuit]))

    def catch_up(self, now: datetime) -> None:
        """Bring the stations that have no link, and the weather, up to the last whole hour."""
        hours = range(self._fed_until, int(self.calendar.hour_at(now)))
        if hours:
            unlinked = (circuit for circuit in town.CIRCUITS if not circuit.is_live)
            self._store(self._posted(circuit, hour) for circuit in unlinked for hour in hours)
            self._fed_until = hours.stop
            self.enter_weather(now)

    def enter_weather(self, now: datetime) -> None:
        calendar, first = self.calendar, self.calendar.start.astimezone(ZONE).date()
        days = [
            first + timedelta(days=n) for n in range((now.astimezone(ZONE).date() - first).days + 1)
        ]
        edges = [int(calendar.hour_at(midnight(day))) for day in days]
        by_day = np.split(weather(calendar, edges[-1]).outdoor_c, edges[1:-1])
        means_c = {day: round(float(c.mean()), 1) for day, c in zip(days, by_day, strict=False)}
        for source in sorted(set(map(town.source_of, town.CIRCUITS))):
            enter_outdoor(self.database, source, means_c, ACTOR)

    def swap_meter(self) -> None:
        moment = self.calendar.moment(swap_hour(self.calendar))
        closing = self._closing_counts()
        swap = Swap(
            circuit=town.SWAPPED.path,
            old_meter=town.SWAPPED.serial,
            removed=moment.isoformat(),
            closing=closing,
            new_meter=NEW_SERIAL,
            opening=dict.fromkeys(closing, 0),
            reason="Replaced before its verification ran out",
        )
        enter_swap(self.database, swap, ACTOR)

    def post_bad_input(self) -> None:
        """An hour that comes again with another mass, and three readings that cannot be taken."""
        record = self._meters[town.CONFLICT].record(self.calendar.present - 52)
        sound = msgspec.to_builtins(record)
        readings = [
            sound | {"supply_mass_t": round(sound["supply_mass_t"] + 0.4, 3)},
            sound | {"circuit": "fire-staton/heating"},
            sound | {"supply_temp": sound["supply_temp_c"]},
            sound | {"start": sound["start"].removesuffix("Z")},
        ]
        ingest_json(self.database, json.dumps({"readings": readings}).encode(), ACTOR)

    def archive_of_gap(self, circuit: Circuit) -> str:
        """The hours that a station lacks, as its calculator would print them."""
        names = "heat_gj", "supply_mass_t", "return_mass_t", "supply_temp_c", "return_temp_c"
        lines = [
            f"Hourly archive of {circuit.name} (simulated)",
            f"Serial number: {circuit.serial}",
            "",
            "Start;End;Q, GJ;M1, t;M2, t;t1, °C;t2, °C",
        ]
        for record in map(self._meters[circuit].record, self.gaps[circuit]):
            times = (moment.astimezone(ZONE).isoformat() for moment in (record.start, record.end))
            lines.append(";".join([*times, *(str(getattr(record, name)) for name in names)]))
        return "\n".join(lines) + "\n"

    def _past(self, circuit: Circuit) -> Iterator[Reading]:
        meter, present = self._meters[circuit], self.calendar.present
        gap = self.gaps.get(circuit, range(0))
        if circuit.feed in ("records", "tv7"):
            yield from (meter.record(hour) for hour in range(present) if hour not in gap)
        else:
            yield from (self._counts(circuit, h) for h in range(present + 1) if h not in gap)
        if circuit.is_live and circuit != town.SILENT:
            until = int(self.calendar.hour_at(self.calendar.opened) * _POLLS_PER_HOUR)
            for poll in range((present - _POLLED_HOURS) * _POLLS_PER_HOUR, until + 1):
                if poll % _POLLS_PER_HOUR or circuit.feed == "tv7":
                    yield meter.snapshot(poll / _POLLS_PER_HOUR)

    def _posted(self, circuit: Circuit, hour: int) -> Reading:
        """What comes once that hour is over."""
        if circuit.feed == "records":
            return self._meters[circuit].record(hour)
        return self._counts(circuit, hour + 1)

    def _counts(self, circuit: Circuit, hour: int) -> Snapshot:
        snapshot = self._meters[circuit].snapshot(hour)
        if circuit != town.SWAPPED or hour < swap_hour(self.calendar):
            return snapshot
        closing = self._closing_counts()
        counts = {name: round(getattr(snapshot, name) - closing[name], 3) for name in closing}
        return msgspec.structs.replace(snapshot, meter=NEW_SERIAL, **counts)

    def _closing_counts(self) -> dict[str, float]:
        last = self._meters[town.SWAPPED].snapshot(swap_hour(self.calendar))
        return {name: getattr(last, name) for name in last.resolution or ()}

    def _store(self, readings: Iterable[Reading]) -> None:
        items = [Item(position, reading) for position, reading in enumerate(readings)]
        ingest(self.database, Batch(datetime.now(UTC), ACTOR, "demo"), items)
