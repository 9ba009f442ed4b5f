"""What it costs to cut a source's amount at a time that was not read.

The part of a source that lies in a period may hold anything from none to all of its amount, as far
as the meter's greatest rate allows. A source that lies wholly inside costs nothing.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from heatbound.hours.table import SHARE_TYPES, Columns, Groups, concatenate, take
from heatbound.hours.tracks import Track
from heatbound.metrology.arrays import Bools, Floats, Ints
from heatbound_collectors.reading import Pipe

_ROUNDING_H = 1e-10  # less than a microsecond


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
        if not used.size:
            continue
        track = share.track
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


class Cuts:
    """The sources that periods cut."""

    def __init__(self, shares: Columns, edges_us: Ints) -> None:
        period = np.searchsorted(edges_us, shares["start_us"], side="right") - 1
        inside = (period >= 0) & (period < edges_us.size - 1)
        shares, period = take(shares, inside), period[inside]
        labels = [pd.factorize(shares[name])[0] for name in ("quantity", "pipe")]
        keys = np.stack([period, *labels, shares["source_start_us"], shares["source_end_us"]])
        _, first, source = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        sources = Groups(source.ravel(), first.size)
        self._rows, self._periods = take(shares, first), Groups(period[first], edges_us.size - 1)
        self._part_h = sources.sum(shares["part_h"])
        self._outside_h = self._rows["source_h"] - self._part_h
        self._is_cut = self._outside_h > _ROUNDING_H * np.maximum(self._rows["source_h"], 1)
        self._error = cut_error(
            np.abs(sources.sum(shares["amount"])),
            self._part_h,
            np.where(self._is_cut, self._outside_h, 0),
            sources.max(shares["max_rate"]),
        )

    def error(self, quantity: str, *, only_apart: bool = False) -> Floats:
        chosen = self._rows["quantity"] == quantity
        if only_apart:
            chosen &= self._rows["pipe"] != ""
        return np.nan_to_num(self._periods.sum(np.where(chosen, self._error, 0)))

    @property
    def unmeasured_h(self) -> Floats:
        """The time in each period that belongs to records which reach beyond it."""
        chosen = self._is_cut & self._rows["is_measured"]
        return np.nan_to_num(self._periods.sum(np.where(chosen, self._part_h, 0)))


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
