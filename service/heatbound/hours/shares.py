"""What it costs to cut a source's amount at a time that was not read.

The part of a source that lies in a period may hold anything from none to all of its amount, as far
as the meter's greatest rate allows. A source that lies wholly inside costs nothing.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from heatbound.hours.table import SHARE_TYPES, TERMS, Columns, concatenate, take
from heatbound.hours.tracks import Track
from heatbound.metrology.arrays import Bools, Floats, Ints, or_zero
from heatbound_collectors.reading import PIPES, Pipe

_ROUNDING_H = 1e-10  # less than a microsecond
_CODES: dict[str, tuple[str, ...]] = {"quantity": tuple(TERMS), "pipe": ("", *PIPES)}
_IDENTITY = ("source_end_us", "source_start_us", "pipe", "quantity")
# A share with its names as their places in _CODES. It is stored: changing it needs a migration.
SOURCE = np.dtype(
    [
        (name, np.dtype(np.int8 if name in _CODES else kind).newbyteorder("<"))
        for name, kind in SHARE_TYPES.items()
    ]
)
Sources = NDArray[np.void]


class Share(NamedTuple):
    """Segments' amounts of one quantity, all from one track. NaN where it is not used."""

    quantity: str
    pipe: str
    amount: Floats
    track: Track
    max_rate: float
    counts_time: bool = False


def pipe_shares(
    quantity: str, value: Floats, parts: Mapping[Pipe, tuple[Floats, Track]], max_rate: float
) -> list[Share]:
    """Pipes that were read together are cut together; otherwise each is cut by itself."""
    lead = next(iter(parts.values()))[1]
    together = np.ones(value.size, dtype=bool)
    for _, track in parts.values():
        # Where finer data fills part of one pipe's source only, all that source is cut apart.
        together &= track.same_time_as(lead) & (np.abs(track.source_h - lead.source_h) < 1e-9)
    is_heat = quantity == "heat"
    shares = [Share(quantity, "", np.where(together, value, np.nan), lead, max_rate, is_heat)]
    apart = ~together & ~np.isnan(value)
    if apart.any():
        shares += [
            Share(
                quantity,
                pipe,
                np.where(apart, amount, np.nan),
                track,
                max_rate,
                is_heat and track is lead,
            )
            for pipe, (amount, track) in parts.items()
        ]
    return shares


def tabulate(shares: list[Share], bucket_us: Ints, hours: Floats) -> Columns:
    """One row for each run of segments that share a bucket and a source which reaches beyond it."""
    parts = []
    for share in shares:
        used = np.flatnonzero(~np.isnan(share.amount))
        track = share.track
        if not (hours[used] < track.source_h[used] - _ROUNDING_H).any():
            continue
        keys = np.stack([bucket_us, track.source_start_us, track.source_end_us])[:, used]
        runs = np.flatnonzero(np.concatenate([[True], np.diff(keys).any(axis=0)]))
        first = used[runs]
        is_measured: Bools = track.is_record & ~track.is_remainder & share.counts_time
        rows: Columns = {
            "start_us": bucket_us[first],
            "quantity": np.full(runs.size, share.quantity, dtype=object),
            "pipe": np.full(runs.size, share.pipe, dtype=object),
            "source_start_us": track.source_start_us[first],
            "source_end_us": track.source_end_us[first],
            "source_h": track.source_h[first],
            "part_h": np.add.reduceat(hours[used], runs),
            "amount": np.add.reduceat((share.amount * track.unevenness)[used], runs),
            "max_rate": np.full(runs.size, share.max_rate),
            "is_measured": is_measured[first],
        }
        parts.append(take(rows, rows["part_h"] < rows["source_h"] - _ROUNDING_H))
    return concatenate(parts, SHARE_TYPES)


def open_sources(shares: Columns, edges_us: Ints) -> Sources:
    """One row for each source in each stretch between the edges, unless it lies there whole."""
    inside = (shares["start_us"] >= edges_us[0]) & (shares["start_us"] < edges_us[-1])
    sources = np.empty(np.count_nonzero(inside), SOURCE)
    if not sources.size:
        return sources
    for name in SHARE_TYPES:
        values, codes = shares[name][inside], _CODES.get(name)
        sources[name] = list(map(codes.index, values)) if codes else values
    sources = sources[np.argsort(sources["start_us"], kind="stable")]
    sources, stretch = _joined(sources, np.searchsorted(edges_us, sources["start_us"], "right"))
    is_open = _is_cut(sources) | (sources["source_start_us"] < edges_us[stretch - 1])
    sources = sources[is_open | (sources["source_end_us"] > edges_us[stretch])]
    return sources[np.argsort(sources["start_us"], kind="stable")]


def _joined(sources: Sources, group: Ints) -> tuple[Sources, Ints]:
    """Each source's parts in each group, added up."""
    if not sources.size:
        return sources, group
    keys = np.stack([*(sources[name] for name in _IDENTITY), group])
    order = np.lexsort(keys)
    firsts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
    joined = sources[order[firsts]]
    for name, fold in (("part_h", np.add), ("amount", np.add), ("max_rate", np.fmax)):
        joined[name] = fold.reduceat(sources[name][order], firsts)
    return joined, group[order[firsts]]


def _is_cut(sources: Sources) -> Bools:
    outside_h = sources["source_h"] - sources["part_h"]
    return np.asarray(outside_h > _ROUNDING_H * np.maximum(sources["source_h"], 1))


class Cuts:
    """The sources that periods cut."""

    def __init__(self, sources: Sources, period: Ints, size: int) -> None:
        sources, period = _joined(sources, period)
        is_cut = _is_cut(sources)
        self._cut, self._period, self._size = sources[is_cut], period[is_cut], size
        amount, part_h = np.abs(self._cut["amount"]), self._cut["part_h"]
        outside_h = self._cut["source_h"] - part_h
        self._error = cut_error(amount, part_h, outside_h, self._cut["max_rate"])

    @classmethod
    def between(cls, shares: Columns, edges_us: Ints) -> Self:
        sources = open_sources(shares, edges_us)
        period = np.searchsorted(edges_us, sources["start_us"], "right") - 1
        return cls(sources, period, edges_us.size - 1)

    def error(self, quantity: str, *, only_apart: bool = False) -> Floats:
        chosen = self._cut["quantity"] == _CODES["quantity"].index(quantity)
        if only_apart:
            chosen &= self._cut["pipe"] != _CODES["pipe"].index("")
        return self._summed(self._error, chosen)

    @property
    def unmeasured_h(self) -> Floats:
        """The time in each period that belongs to records which reach beyond it."""
        return self._summed(self._cut["part_h"], self._cut["is_measured"])

    def _summed(self, values: Floats, chosen: Bools) -> Floats:
        sums = np.bincount(self._period[chosen], or_zero(values[chosen]), self._size)
        return sums.astype(np.float64)


def cut_error(inside: Floats, inside_h: Floats, outside_h: Floats, max_rate: Floats) -> Floats:
    """How far a share by time can be from the truth.

    One hour of 10 GJ in ten, at no more than 5 GJ an hour, holds from 0 to 5:

    >>> cut_error(np.array([1.0]), np.array([1.0]), np.array([9.0]), np.array([5.0]))
    array([4.])
    """
    rate = inside / inside_h
    outside = rate * outside_h
    # A mean rate beyond the stated greatest shows that the statement limits nothing.
    spare_rate = np.where(rate < max_rate, np.minimum(max_rate - rate, 1e100), 1e100)
    too_high = np.minimum(inside, spare_rate * outside_h)
    too_low = np.minimum(outside, spare_rate * inside_h)
    return np.maximum(too_high, too_low)
