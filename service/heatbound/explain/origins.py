"""The readings and notes that a period rests on, and the batches that they came in."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple

import msgspec

from heatbound.explain.model import Delivery, NoteOrigin, ReadingOrigin
from heatbound.explain.workings import Working
from heatbound.hours.clock import from_us, to_us
from heatbound.hours.counters import believed, counter_of
from heatbound.hours.facts import Facts
from heatbound.hours.identity import InForce, differences
from heatbound.hours.screening import impossible_fields, sources
from heatbound.site.timeline import from_moment
from heatbound_collectors.parsing import EARLIEST, LATEST
from heatbound_collectors.reading import COUNTER_FIELDS, Reading, Snapshot

Times = tuple[datetime, datetime]


class Received(NamedTuple):
    """A reading as one batch brought it."""

    reading: Reading
    batch: int
    origin: str | None
    is_retracted: bool


def reach_of(facts: Facts, workings: Sequence[Working], period: Times) -> Times:
    """The period, widened to the whole of each source that was chosen within it.

    Each meter's nearest snapshots count too: their flags, or a jump between them, reach in.
    """
    start_us, end_us = map(to_us, period)
    for working in workings:
        for track in working.measured.segments.tracks.values():
            start_us = int(track.source_start_us[track.known].min(initial=start_us))
            end_us = int(track.source_end_us[track.known].max(initial=end_us))
    times = defaultdict(list)
    for reading, _ in facts.readings:
        if isinstance(reading, Snapshot):
            times[reading.meter].append(reading.time)
    start, end = from_us(start_us), from_us(end_us)
    for own in times.values():
        if min(own) < period[1] and max(own) > period[0]:
            start = min(start, max((t for t in own if t <= period[0]), default=start))
            end = max(end, min((t for t in own if t >= period[1]), default=end))
    return start, end


def touches(reading: Reading, times: Times) -> bool:
    if isinstance(reading, Snapshot):
        return times[0] <= reading.time <= times[1]
    return reading.start < times[1] and reading.end > times[0]


def reading_origins(
    facts: Facts, received: Sequence[Received], period: Times
) -> list[ReadingOrigin]:
    """In the order of `received`. A reading that was wholly retracted is left out."""
    arrivals = defaultdict(list)
    for arrival in received:
        arrivals[_identity(arrival.reading)].append(arrival)
    in_force = {_identity(entry.reading): entry for entry in facts.readings}
    glitches, origins = _glitches(facts), []
    for identity, own in arrivals.items():
        if entry := in_force.get(identity):
            reading = entry.reading
            meter = facts.meters.get(reading.meter or "")
            is_steam = from_moment(facts.timeline, reading.start)[0].settings.is_steam
            origins.append(
                ReadingOrigin(
                    reading=msgspec.to_builtins(reading),
                    position=_position(reading, period),
                    deliveries=[_delivery(arrival, entry) for arrival in own],
                    set_aside=impossible_fields(reading, is_steam) + glitches.get(identity, []),
                    in_service=meter is None
                    or touches(reading, (meter.since or EARLIEST, meter.until or LATEST)),
                )
            )
    return origins


def note_origins(facts: Facts, batches: Sequence[int], period: Times) -> list[NoteOrigin]:
    """`batches` has one for each of the facts' notes."""
    return [
        NoteOrigin(
            kind=note.kind,
            start=note.start.astimezone(facts.zone),
            end=note.end.astimezone(facts.zone),
            value=note.value,
            batch=batch,
        )
        for note, batch in zip(facts.notes, batches, strict=True)
        if note.start < period[1] and note.end > period[0]
    ]


def shortlist(readings: list[ReadingOrigin], limit: int) -> list[ReadingOrigin]:
    """The notable ones, then those nearest the period's two ends; still in order."""

    def priority(index: int) -> tuple[bool, int]:
        return not readings[index].is_notable, min(index, len(readings) - 1 - index)

    return [readings[i] for i in sorted(sorted(range(len(readings)), key=priority)[:limit])]


def _identity(reading: Reading) -> tuple[str, int, int]:
    return reading.meter or "", to_us(reading.start), to_us(reading.end)


def _position(reading: Reading, period: Times) -> Literal["inside", "across", "before", "after"]:
    if period[0] <= reading.start and reading.end <= period[1]:
        return "inside"
    if touches(reading, period):
        return "across"
    return "before" if reading.start < period[0] else "after"


def _delivery(arrival: Received, entry: InForce) -> Delivery:
    differing = differences(entry.reading, arrival.reading)
    state: Literal["in_force", "conflict", "replaced", "retracted"] = "in_force"
    if arrival.is_retracted:
        state = "retracted"
    elif arrival.reading in entry.conflicts:
        state = "conflict"
    elif differing:
        state = "replaced"
    differs = {name: msgspec.to_builtins(getattr(arrival.reading, name)) for name in differing}
    return Delivery(batch=arrival.batch, origin=arrival.origin, state=state, differs=differs)


def _glitches(facts: Facts) -> dict[tuple[str, int, int], list[str]]:
    found = defaultdict(list)
    for source in sources(facts):
        for name in COUNTER_FIELDS:
            if name in source.values:
                counter = counter_of(source, name, facts)
                for at_us in counter.times_us[~believed(counter)].tolist():
                    found[source.meter, at_us, at_us].append(name)
    return found
