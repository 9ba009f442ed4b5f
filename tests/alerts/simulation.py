"""Closed circuits whose two flow meters disagree as real ones do, with or without a leak."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from scipy.signal import lfilter

from heatbound.alerts import shift
from heatbound.alerts.episodes import Resume
from heatbound.hours.clock import HOUR_US, to_us
from tests.support.site import START, record

STEP_T = 0.01


@dataclass(frozen=True)
class Simulator:
    """Mismatch up to ±1.3 %, and 0.2 % more over the range of load. Noises are in per cent."""

    wander: str = "daily"  # drawn anew each day; or "lasting" (for two days), or "walk"
    wander_percent: float = 0.04
    noise_percent: float = 0.15
    flows_t_h: tuple = (3, 40)
    spikes: bool = False  # heavy tails, and a refill of 1 % about once a fortnight
    record_h: int = 1
    resolution: bool = True

    def masses(self, seed, hours, leak_percent=0.0, leak_from=0, *, drift=False):
        """Supply and return of each record. A leak is steady in t/h; a drift follows the flow."""
        chance, clock = np.random.default_rng(seed), np.arange(hours)
        weather = _lasting(chance, hours, 72)
        load = 1 + chance.uniform(0, 0.25) * np.sin(2 * np.pi * (clock / 24 + chance.random()))
        load = np.clip(load + chance.uniform(0.03, 0.2) * weather, 0.4, 1.6)
        flow_t = np.exp(chance.uniform(*np.log(self.flows_t_h))) * load
        bend = chance.choice([-0.2, 0.2]) * (load - 1 if seed % 2 else 1 - 1 / load) / 0.8
        noise = chance.standard_t(5, hours) * 0.6**0.5 if self.spikes else chance.normal(size=hours)
        percent = chance.uniform(-1.3, 1.3) + bend + self.noise_percent * noise
        percent += self.wander_percent * self._wander(chance, hours)
        percent += self.spikes * (chance.random(hours) < 1 / 336)
        basis_t = flow_t if drift else flow_t[leak_from : leak_from + 72].mean()
        leak_t = (clock >= leak_from) * leak_percent / 100 * basis_t
        masses_t = flow_t + leak_t, flow_t * (1 - percent / 100)
        return [m.reshape(-1, self.record_h).sum(axis=1).round(2) for m in masses_t]

    def _wander(self, chance, hours):
        if self.wander == "daily":
            return np.repeat(chance.normal(size=hours // 24 + 1), 24)[:hours]
        if self.wander == "lasting":
            return _lasting(chance, hours, 48)
        return np.cumsum(chance.normal(size=hours)) / 24**0.5

    def rows(self, supply_t, return_t):
        """The hours that such records give, without going through the database."""
        length = self.record_h
        supply_t, return_t = (np.repeat(m / length, length) for m in (supply_t, return_t))
        clock = np.arange(supply_t.size)
        return {
            "start_us": to_us(START) + clock * HOUR_US,
            "supply_mass_t": supply_t,
            "unexplained_t": supply_t - return_t,
            "density_doubt_t": np.zeros(clock.size),
            "balance_step_t": np.full(clock.size, 2 * STEP_T * self.resolution),
            "balance_ahead_h": (length - clock % length).astype(float),
            "balance_limit_t": 0.02 * supply_t,
            "balance_limit_gj": 0.02 * supply_t * 0.23,
        }

    def records(self, supply_t, return_t, **fields):
        steps = dict.fromkeys(("supply_mass_t", "return_mass_t"), STEP_T)
        fields |= {"resolution": steps} if self.resolution else {}
        length = self.record_h
        return [
            record(i * length, length, supply_mass_t=supply, return_mass_t=back, **fields)
            for i, (supply, back) in enumerate(
                zip(supply_t.tolist(), return_t.tolist(), strict=True)
            )
        ]

    def shifts(self, *masses_t, **known):
        return list(shift.episodes(self.rows(*masses_t), shift.Circumstances(**known), Resume()))

    def delay_h(self, seed, leak_percent, history_days, watch_h=96):
        """Hours from a leak's onset to its alert; infinite if there is none."""
        onset = history_days * 24 + (seed * 7 % 24 if self.record_h == 1 else 0)
        found = self.shifts(*self.masses(seed, history_days * 24 + watch_h, leak_percent, onset))
        delays = [hour_of(episode.detected) - onset for episode in found]
        return min((delay for delay in delays if delay > 0), default=np.inf)


def hour_of(moment):
    return (moment - START) / timedelta(hours=1)


def _lasting(chance, hours, memory_h):
    """Noise of deviation 1 that is remembered for about `memory_h`."""
    kept = np.exp(-1 / memory_h)
    steps = chance.normal(size=hours) * (1 - kept**2) ** 0.5
    steps[0] = chance.normal()
    return lfilter([1], [1, -kept], steps)
