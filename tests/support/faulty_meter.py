"""A meter with known truth, whose data suffers the faults that real data does."""

import math
import random

import seuif97

from tests.support.site import record, snapshot

HOURS = 96
INSTRUMENTS = {"meter_class": "C", "flow_upper_m3h": 20, "flow_lower_m3h": 0.1}
WRAPS_AT = 100_000
_STEPS_PER_HOUR = 12


class FaultyMeter:
    def __init__(self, seed):
        self._chance = chance = random.Random(seed)
        gain = 1 + chance.uniform(-0.01, 0.01)
        self.true_gj, self._counted = [0.0], [(0.0, 0.0)]
        self._temps = []
        for step in range(HOURS * _STEPS_PER_HOUR):
            swing = math.sin(step / 40) + chance.gauss(0, 0.1)
            mass_t = max(8 + 6 * swing, 0) / _STEPS_PER_HOUR
            self._temps.append((85 + 5 * swing, 50 + 2 * swing))
            heat_gj = (
                mass_t
                * (seuif97.pt2h(1.6, 85 + 5 * swing) - seuif97.pt2h(1.6, 50 + 2 * swing))
                / 1e3
            )
            self.true_gj.append(self.true_gj[-1] + heat_gj)
            self._counted.append(
                (self._counted[-1][0] + heat_gj * gain, self._counted[-1][1] + mass_t * gain)
            )
        self.true_gj = self.true_gj[::_STEPS_PER_HOUR]
        self.readings = self._snapshots() + self._records()

    def _snapshots(self):
        chance, readings = self._chance, []
        serial, offset = "A", chance.choice([500, WRAPS_AT - 40])
        every, step, wrong = chance.choice([3, 5, 12]), 0, []
        while step < len(self._temps):
            heat_gj, mass_t = self._counted[step]
            luck = chance.random()
            if luck < 0.01 and not wrong:
                serial, offset = serial + "B", chance.uniform(3000, 9000)
            elif luck < 0.02 and not wrong and len(readings) > 8:
                offset += 20_000
            elif luck < 0.06 and not wrong and len(readings) > 8:
                wrong = chance.choice([[0], [0, 0, 0], [65535], [None], [-1]]) + [False] * 8
            count = round((offset + heat_gj) % WRAPS_AT, 2)
            glitch = wrong.pop(0) if wrong else False
            supply_c, return_c = self._temps[step]
            readings.append(
                snapshot(
                    step / _STEPS_PER_HOUR,
                    meter=serial,
                    heat_total_gj=count if glitch is False else glitch,
                    supply_mass_total_t=round(900 + mass_t, 2),
                    supply_temp_c=-127 if chance.random() < 0.03 else round(supply_c, 1),
                    return_temp_c=round(return_c, 1),
                    resolution={"heat_total_gj": 0.01, "supply_mass_total_t": 0.01},
                )
            )
            step += every * (chance.randint(2, 15) if chance.random() < 0.04 else 1)
        return readings

    def _records(self):
        chance = self._chance
        spans = [(day * 24, 24) for day in range(HOURS // 24) if chance.random() < 0.3]
        first = chance.randrange(HOURS)
        spans += [
            (hour, 1) for hour in range(first, min(first + 20, HOURS)) if chance.random() < 0.8
        ]
        readings = []
        for hour, length in spans:
            first, last = hour * _STEPS_PER_HOUR, (hour + length) * _STEPS_PER_HOUR
            heat_gj, mass_t = (
                b - a for a, b in zip(self._counted[first], self._counted[last], strict=True)
            )
            supply_c, return_c = (
                sum(t) / len(t) for t in zip(*self._temps[first:last], strict=True)
            )
            fields = {"supply_temp_c": supply_c, "return_temp_c": return_c, "return_mass_t": None}
            readings.append(
                record(hour, length, meter="A", heat_gj=heat_gj, supply_mass_t=mass_t, **fields)
            )
        return readings
