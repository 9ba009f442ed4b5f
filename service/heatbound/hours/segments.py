"""Time cut wherever a source, a note, a setting or an hour begins or ends."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from heatbound.hours.clock import HOUR_US, to_us
from heatbound.hours.facts import Note
from heatbound.hours.flags import Flag
from heatbound.hours.pieces import AMOUNTS, Evidence
from heatbound.hours.tracks import Track, choose
from heatbound.metrology.arrays import Bools, Floats, Ints
from heatbound.site.verification import lapses


@dataclass(frozen=True)
class Segments:
    start_us: Ints
    bucket_us: Ints  # the start of its hour
    hours: Floats
    tracks: dict[str, Track]
    flags: Ints
    noted_leak_t: Floats
    noted_cold_water_c: Floats

    def take(self, index: Bools) -> Self:
        if index.all():
            return self
        return type(self)(
            self.start_us[index],
            self.bucket_us[index],
            self.hours[index],
            {channel: track.take(index) for channel, track in self.tracks.items()},
            self.flags[index],
            self.noted_leak_t[index],
            self.noted_cold_water_c[index],
        )

    def track(self, channel: str) -> Track:
        return self.tracks.get(channel) or self._no_track

    @cached_property
    def _no_track(self) -> Track:
        return Track.empty(self.hours.size)


def cut(evidence: Evidence, bucket_edges_us: Ints) -> Segments:
    """The segments within the buckets about which anything is known."""
    facts, channels = evidence.facts, evidence.channels
    edges_us = np.unique(
        np.concatenate(
            [
                bucket_edges_us,
                facts.changes_us,
                np.array([to_us(t) for n in facts.notes for t in (n.start, n.end)], np.int64),
                *(edge for p in channels.values() for edge in (p.start_us, p.end_us)),
                *(edge for start, end, _ in evidence.flagged for edge in (start, end)),
            ]
        )
    )
    start_us, hours = edges_us[:-1], np.diff(edges_us) / HOUR_US
    segments = Segments(
        start_us,
        bucket_edges_us[np.searchsorted(bucket_edges_us, start_us, side="right") - 1],
        hours,
        {name: choose(p, edges_us, is_amount=name in AMOUNTS) for name, p in channels.items()},
        _paint(evidence.flagged, edges_us),
        noted_leak_t=np.full(hours.size, np.nan),
        noted_cold_water_c=np.full(hours.size, np.nan),
    )
    for note in facts.notes:
        _apply(
            note, segments, slice(*np.searchsorted(edges_us, [to_us(note.start), to_us(note.end)]))
        )
    has_data = ~np.isnan(segments.noted_leak_t)
    for track in segments.tracks.values():
        segments.flags[:] |= track.flags
        has_data |= track.known
        track.value[segments.flags & Flag.INVALID != 0] = np.nan
    for meter in facts.meters.values():
        for start, end in lapses(meter, facts.zone):
            lapsed = (edges_us[1:] > to_us(start)) & (start_us < to_us(end))
            segments.flags[has_data & lapsed] |= Flag.VERIFICATION_EXPIRED
    wanted = (start_us >= bucket_edges_us[0]) & (start_us < bucket_edges_us[-1])
    return segments.take(wanted & (has_data | (segments.flags != 0)))


def _paint(flagged: list[tuple[Ints, Ints, Ints]], edges_us: Ints) -> Ints:
    flags = np.zeros(edges_us.size, dtype=np.int64)
    for start_us, end_us, bits in flagged:
        for value in np.unique(bits):
            opened, closed = (
                np.bincount(np.searchsorted(edges_us, t[bits == value]), minlength=edges_us.size)
                for t in (start_us, end_us)
            )
            flags[np.cumsum(opened - closed) > 0] |= value
    return flags[:-1]


def _apply(note: Note, segments: Segments, within: slice) -> None:
    if note.kind == "cold_water":
        segments.noted_cold_water_c[within] = note.value
    elif note.kind == "leak":
        hours = segments.hours[within]
        share_t = (note.value or 0) * hours / hours.sum()
        segments.noted_leak_t[within] = np.nan_to_num(segments.noted_leak_t[within]) + share_t
    else:
        segments.flags[within] |= Flag.INVALID if note.kind == "invalid" else Flag.SHUT_OFF
