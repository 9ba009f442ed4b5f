"""Temperature sensors that have stopped moving."""

import numpy as np

from heatbound.hours.clock import HOUR_US
from heatbound.hours.flags import Trait
from heatbound.hours.table import Columns
from heatbound.metrology.arrays import Bools, Floats

STUCK_HOURS = 24
STILL_K = 1e-6


def stuck_hours(rows: Columns) -> Bools:
    """Every hour of a stuck day. Its verdict needs the `STUCK_HOURS` rows on each side of it."""
    ends = ends_stuck_day(rows)
    if not ends.any():
        return ends
    return np.convolve(ends[STUCK_HOURS - 1 :], np.ones(STUCK_HOURS)) > 0


def ends_stuck_day(rows: Columns) -> Bools:
    """Hours that end a day in which heat flowed, one temperature stood still and the other moved.

    No later hour has a say, so a live alert can rest on it.
    """
    size = rows["start_us"].size
    ends = np.zeros(size, dtype=bool)
    if size < STUCK_HOURS:
        return ends
    usable = (np.abs(rows["heat_gj"]) > 0) & (rows["traits"] & Trait.COARSE == 0)
    adjacent = usable[1:] & usable[:-1] & (np.diff(rows["start_us"]) == HOUR_US)
    temps_c = [rows[name] for name in ("supply_temp_c", "return_temp_c")]
    window = np.ones(STUCK_HOURS - 1)
    for own_c, other_c in (temps_c, temps_c[::-1]):
        own_k, other_k = np.abs(np.diff(own_c)), np.abs(np.diff(other_c))
        still = np.convolve(adjacent & (own_k < STILL_K), window, "valid") == window.size
        # A single step in the other is a change of regime, not a live sensor beside a dead one.
        moving = np.convolve(other_k > STILL_K, window, "valid") >= window.size / 4
        if (still & moving).any():
            moving &= ~_only_flickers(other_c)[STUCK_HOURS - 1 :]
        ends[STUCK_HOURS - 1 :] |= still & moving
    return ends


def _only_flickers(temp_c: Floats) -> Bools:
    """A day between two whole degrees: a meter that shows no tenths, on a steady circuit."""
    import pandas as pd  # slow to import, and rarely needed

    day = pd.Series(temp_c.round(3)).rolling(STUCK_HOURS)
    return np.asarray((day.min() % 1 == 0) & (day.max() - day.min() == 1))
