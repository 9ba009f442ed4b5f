"""A table's rows in order of meter and time, for judging a column by how it moves."""

from dataclasses import dataclass

import numpy as np

from heatbound_collectors.files.dates import DAY_S
from heatbound_collectors.files.numbers import Floats, Ints
from heatbound_collectors.files.stamps import NO_OFFSET, Stamps


@dataclass(frozen=True, slots=True)
class Sequence:
    """Each pair of one meter's consecutive rows."""

    earlier: Ints
    later: Ints
    gaps_s: Ints
    interval_s: float
    """The usual time between rows; for a single row, what its stamp suggests."""

    @classmethod
    def of(cls, stamps: Stamps, meter_codes: Ints) -> "Sequence":
        time_s = stamps.wall_s - np.where(stamps.offset_s == NO_OFFSET, 0, stamps.offset_s)
        order = np.lexsort((time_s, meter_codes))
        order = order[stamps.valid[order]]
        gaps_s = np.diff(time_s[order])
        paired = (gaps_s > 0) & (np.diff(meter_codes[order]) == 0)
        lone_s = 31 * DAY_S if stamps.months else 3600 if stamps.has_clock else DAY_S
        interval_s = float(np.median(gaps_s[paired])) if paired.any() else lone_s
        return cls(order[:-1][paired], order[1:][paired], gaps_s[paired], interval_s)

    @property
    def daily(self) -> bool:
        return bool((self.gaps_s % DAY_S == 0).all())

    @property
    def monthly(self) -> bool:
        return self.interval_s >= 28 * DAY_S

    def steps(self, values: Floats) -> Floats:
        return values[self.later] - values[self.earlier]

    def means(self, values: Floats) -> Floats:
        return (values[self.later] + values[self.earlier]) / 2
