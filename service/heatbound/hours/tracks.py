"""One source for each channel at each moment. Sources are chosen between, never added."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from heatbound.hours.clock import HOUR_US, SHORT_US
from heatbound.hours.flags import Flag
from heatbound.hours.pieces import Kind, Pieces
from heatbound.metrology.arrays import Bools, Floats, Ints

_NO_RANK = np.iinfo(np.int64).max
_AGREEMENT = 0.05  # wider than two healthy meters differ


@dataclass(frozen=True)
class Track:
    """A channel over segments of time, each of which lies within one piece or none."""

    value: Floats  # an amount's share by time, or a condition as it is; NaN with no source
    step: Floats
    rank: Ints
    kind: Ints
    source_start_us: Ints
    source_end_us: Ints
    source_h: Floats  # the time that the source's amount is shared over
    is_remainder: Bools  # what a coarse source leaves once finer ones are taken out
    flags: Ints
    out_share: Floats
    slow_share: Floats
    unevenness: Floats  # the amount as it was counted, over the amount that the equations take

    @property
    def known(self) -> Bools:
        return ~np.isnan(self.value)

    @property
    def is_record(self) -> Bools:
        return np.asarray(self.kind == Kind.RECORD)

    @property
    def is_long(self) -> Bools:
        return self.source_end_us - self.source_start_us > SHORT_US

    @property
    def is_hourly_record(self) -> Bools:
        return self.is_record & (self.source_end_us - self.source_start_us <= HOUR_US)

    @property
    def is_interpolated(self) -> Bools:
        return self.is_remainder | (self.is_long & ~self.is_record)

    def same_time_as(self, other: Self) -> Bools:
        """Where both were read over the same stretch of time."""
        same_start = self.source_start_us == other.source_start_us
        return np.asarray(same_start & (self.source_end_us == other.source_end_us))

    def take(self, index: Bools) -> Self:
        return type(self)(*(getattr(self, f.name)[index] for f in fields(self)))

    def unless(self, use_other: Bools, other: Self) -> Self:
        if not use_other.any():
            return self
        return type(self)(
            *(
                np.where(use_other, getattr(other, f.name), getattr(self, f.name))
                for f in fields(self)
            )
        )

    @classmethod
    def empty(cls, size: int) -> Self:
        none = np.zeros(size, dtype=np.int64)
        return cls(
            value=np.full(size, np.nan),
            step=np.zeros(size),
            rank=np.full(size, _NO_RANK),
            kind=none - 1,
            source_start_us=none,
            source_end_us=none,
            source_h=np.zeros(size),
            is_remainder=none != 0,
            flags=none,
            out_share=np.zeros(size),
            slow_share=np.zeros(size),
            unevenness=np.ones(size),
        )


def choose(pieces: Pieces, edges_us: Ints, *, is_amount: bool) -> Track:
    """The best piece over each segment. Every piece's start and end must be among the edges."""
    starts_us, hours = edges_us[:-1], np.diff(edges_us) / HOUR_US
    ranks = pieces.rank
    winner = np.full(starts_us.size, -1)
    flags = np.zeros(starts_us.size, dtype=np.int64)
    sharing = _Sharing(pieces, edges_us, hours, winner, flags)
    for rank in np.unique(ranks):
        covering = _covering(pieces, np.flatnonzero(ranks == rank), starts_us)
        taken, offered = winner >= 0, covering >= 0
        other_meter = pieces.meter[covering] != pieces.meter[winner]
        flags[taken & offered & other_meter & is_amount] |= Flag.SEVERAL_METERS
        won = offered & ~taken
        winner[won] = covering[won]
        if is_amount and (offered & taken).any():
            for piece in np.intersect1d(covering[won], covering[offered & taken]):
                sharing.take_out_finer(piece)
            hidden = np.setdiff1d(covering[offered], covering[won])
            for piece in hidden[pieces.kind[hidden] == Kind.RECORD]:
                sharing.check_against_finer(piece)
    value = sharing.amounts(slice(None)) if is_amount else pieces.value[winner]
    track = Track(
        value,
        sharing.step[winner],
        ranks[winner],
        pieces.kind[winner],
        pieces.start_us[winner],
        pieces.end_us[winner],
        sharing.source_h[winner],
        sharing.is_remainder[winner],
        flags,
        pieces.out_share[winner],
        pieces.slow_share[winner],
        np.ones(winner.size),
    )
    return track if (winner >= 0).all() else track.unless(winner < 0, Track.empty(winner.size))


def _covering(pieces: Pieces, members: Ints, starts_us: Ints) -> Ints:
    """Of the members that cover each segment, the one that begins first; or −1."""
    members = members[np.lexsort((pieces.end_us[members], pieces.start_us[members]))]
    reach_us = np.maximum.accumulate(pieces.end_us[members])
    position = np.searchsorted(reach_us, starts_us, side="right")
    candidate = members[np.minimum(position, members.size - 1)]
    covers = (position < members.size) & (pieces.start_us[candidate] <= starts_us)
    return np.where(covers, candidate, -1)


class _Sharing:
    """How much each piece has left to share out, and over how long."""

    def __init__(
        self, pieces: Pieces, edges_us: Ints, hours: Floats, winner: Ints, flags: Ints
    ) -> None:
        self._pieces, self._edges_us, self._hours = pieces, edges_us, hours
        self._winner, self._flags = winner, flags
        self._amount = pieces.value.copy()
        self.step = pieces.step.copy()
        self.source_h = (pieces.end_us - pieces.start_us) / HOUR_US
        self.is_remainder = np.zeros(pieces.value.size, dtype=bool)

    def amounts(self, segments: slice) -> Floats:
        winner = self._winner[segments]
        return self._amount[winner] * (self._hours[segments] / self.source_h[winner])

    def take_out_finer(self, piece: int) -> None:
        """The holes in finer data get what the coarse piece has beyond that data."""
        segments, inside, remainder, rounding = self._beyond_finer(piece)
        if not inside.any():
            return
        self.is_remainder[piece] = True
        self.source_h[piece] = self._hours[segments][~inside].sum()
        self.step[piece] = rounding
        if remainder < 0 <= self._amount[piece]:
            is_rounding = -remainder <= rounding + 1e-9 * self._amount[piece]
            remainder = 0 if is_rounding else np.nan
            holes = self._winner[segments] == piece
            self._flags[segments][holes] |= 0 if is_rounding else Flag.SOURCES_DISAGREE
        self._amount[piece] = remainder

    def check_against_finer(self, piece: int) -> None:
        """A record that finer data covers whole is not used, but should agree with it."""
        segments, inside, remainder, rounding = self._beyond_finer(piece)
        if inside.all() and abs(remainder) > rounding + _AGREEMENT * abs(self._amount[piece]):
            self._flags[segments] |= Flag.SOURCES_DISAGREE

    def _beyond_finer(self, piece: int) -> tuple[slice, Bools, float, float]:
        """Its segments, those that finer pieces inside it hold, what is left, and its rounding."""
        pieces = self._pieces
        start_us, end_us = pieces.start_us[piece], pieces.end_us[piece]
        segments = slice(*np.searchsorted(self._edges_us, [start_us, end_us]))
        winner, amounts = self._winner[segments], self.amounts(segments)
        inside = (pieces.start_us[winner] >= start_us) & (pieces.end_us[winner] <= end_us)
        inside &= (winner != piece) & ~np.isnan(amounts)
        rounding = self.step[piece] + self.step[np.unique(winner[inside])].sum() / 2
        return segments, inside, self._amount[piece] - amounts[inside].sum(), rounding
