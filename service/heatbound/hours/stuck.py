"""Temperature sensors that have stopped moving."""

import numpy as np

from heatbound.hours.clock import HOUR_US
from heatbound.hours.flags import Trait
from heatbound.hours.table import Columns
from heatbound.metrology.arrays import Bools

STUCK_HOURS = 24


def stuck_hours(rows: Columns) -> Bools:
    """Hours within a day in which heat flowed, one temperature stood still and the other moved.

    An hour's verdict needs the `STUCK_HOURS` rows on each side of it.
    """
    size = rows["start_us"].size
    stuck = np.zeros(size, dtype=bool)
    if size < STUCK_HOURS:
        return stuck
    usable = (np.abs(rows["heat_gj"]) > 0) & (rows["traits"] & Trait.COARSE == 0)
    adjacent = usable[1:] & usable[:-1] & (np.diff(rows["start_us"]) == HOUR_US)
    moves = [np.abs(np.diff(rows[name])) for name in ("supply_temp_c", "return_temp_c")]
    window = np.ones(STUCK_HOURS - 1)
    for own_k, other_k in (moves, moves[::-1]):
        still = np.convolve(adjacent & (own_k < 1e-6), window, "valid") == window.size
        # A single step in the other is a change of regime, not a live sensor beside a dead one.
        moving = np.convolve(other_k > 1e-6, window, "valid") >= window.size / 4
        stuck |= np.convolve(still & moving, np.ones(STUCK_HOURS)) > 0
    return stuck
