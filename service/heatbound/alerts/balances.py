"""A circuit's mass balances, one for each record or hour, on a grid of whole days."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import numpy as np

from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.table import Columns
from heatbound.metrology.arrays import Floats

COLUMNS = (
    *("start_us", "supply_mass_t", "unexplained_t", "density_doubt_t"),
    *("balance_step_t", "balance_ahead_h", "balance_limit_t", "balance_limit_gj"),
)
DAY_US = 24 * HOUR_US


@dataclass(frozen=True)
class Balances:
    """A balance lies whole in the slot of its first hour. A slot with none has no mass."""

    origin_us: int
    mass_t: Floats  # of the supply
    hours: Floats
    end: Floats  # the slot at which its readings end
    percent: Floats  # the unexplained imbalance, of the supply
    load: Floats  # the logarithm of the flow
    rounding_t2: Floats  # the variance that the readings' last digits give the imbalance
    lift_gj_t: Floats  # the heat that a lost tonne carries; NaN if it is not known

    @classmethod
    def of(cls, rows: Columns) -> Self:
        """Only the balances that say something of the meters' mismatch."""
        usable = (
            ~np.isnan(rows["unexplained_t"])
            & (rows["supply_mass_t"] > 0)
            & (rows["balance_ahead_h"] >= 1 - 1e-9)
            & ~(rows["density_doubt_t"] > 0)
        )
        if not usable.any():
            return cls(0, *np.zeros((7, 24)))
        own = {name: rows[name][usable] for name in COLUMNS}
        # Days are UTC's, so that the grid is the same wherever the rows begin.
        first_us = int(own["start_us"][0])
        origin_us = first_us // DAY_US * DAY_US + first_us % HOUR_US
        slot = (own["start_us"] - origin_us) // HOUR_US
        end = np.round(slot + own["balance_ahead_h"], 4)
        firsts = np.flatnonzero(np.diff(end, prepend=-1) != 0)

        def summed(values: Floats) -> Floats:
            return np.asarray(np.add.reduceat(values, firsts), dtype=np.float64)

        def placed(values: Floats) -> Floats:
            grid = np.zeros((slot[-1] // 24 + 1) * 24)
            grid[slot[firsts]] = values
            return grid

        mass_t, hours = summed(own["supply_mass_t"]), summed(np.ones(slot.size))
        return cls(
            origin_us,
            placed(mass_t),
            placed(hours),
            placed(end[firsts]),
            placed(100 * summed(own["unexplained_t"]) / mass_t),
            placed(np.log(mass_t / hours)),
            # The step is that of two meters together, and each rounds evenly within its half.
            placed(np.nan_to_num(own["balance_step_t"][firsts]) ** 2 / 24),
            placed(summed(own["balance_limit_gj"]) / (summed(own["balance_limit_t"]) + 1e-12)),
        )

    @property
    def size(self) -> int:
        return self.mass_t.size

    def slot(self, moment_us: int) -> int:
        """The first slot that begins no earlier than a moment, held within the grid."""
        return min(max(-((self.origin_us - moment_us) // HOUR_US), 0), self.size)

    def place(self, moment_us: int) -> float:
        return (moment_us - self.origin_us) / HOUR_US

    def moment(self, slot: float) -> datetime:
        return from_us(self.origin_us + round(float(slot) * 3600) * 10**6)

    def without(self, *spans_us: tuple[int, int]) -> Self:
        kept = np.ones(self.size)
        for first_us, last_us in spans_us:
            kept[self.slot(first_us) : self.slot(last_us)] = 0
        return replace(
            self,
            mass_t=self.mass_t * kept,
            hours=self.hours * kept,
            rounding_t2=self.rounding_t2 * kept,
        )
