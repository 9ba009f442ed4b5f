"""Simulated stations: the true flows and heat, and what imperfect meters report of them."""

import math
import random
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import seuif97

from heatbound.site.calendar import HOUR
from heatbound_collectors.parsing import reading_from
from heatbound_collectors.reading import Reading

TIMEZONE = "Europe/Moscow"
_PRESSURE_MPA = 1.6
_COLD_WATER_C = 5
_LIMITS = {
    "meter_class": "C",
    "flow_upper_m3h": 40,
    "flow_lower_m3h": 0.1,
    "flow": {"percent": 1},
    "temperature": {"kelvin": 0.15, "per_degree": 0.001},
}


@dataclass(frozen=True)
class SimulatedStation:
    id: str
    scheme: str
    method: str
    flow_t_h: float
    draw_t_h: float = 0
    leak_share: float = 0  # of the supply, in the last third of the time

    @property
    def site_entry(self) -> dict[str, Any]:
        circuit = {
            "id": "heating",
            "scheme": self.scheme,
            "method": self.method,
            "instruments": _LIMITS,
        }
        return {
            "id": self.id,
            "name": f"{self.id} (simulated)",
            "timezone": TIMEZONE,
            "circuits": [circuit],
        }


STATIONS = (
    SimulatedStation("school", "closed", "gost-8.728", 6),
    SimulatedStation("block-12", "closed", "gost-8.728", 10, leak_share=0.05),
    SimulatedStation("block-14", "open-two-meters", "mi-2553", 12, draw_t_h=1.5),
    SimulatedStation("hospital", "open-three-meters", "gum", 20, draw_t_h=2.5),
    SimulatedStation("laundry", "single-pipe", "mi-2553-max", 0, draw_t_h=3),
)


def simulate(station: SimulatedStation, start: datetime, hours: int) -> tuple[list[Reading], float]:
    """Hourly records, and the true heat in GJ. Each instrument keeps one error within its limit."""
    chance = random.Random(station.id)
    gains = {pipe: 1 + chance.uniform(-0.007, 0.007) for pipe in ("supply", "return", "hot_water")}
    offsets_k = {pipe: chance.uniform(-0.15, 0.15) for pipe in ("supply", "return")}
    pipes = {"single-pipe": ["supply"], "open-three-meters": list(gains)}.get(
        station.scheme, list(offsets_k)
    )
    readings, true_gj = [], 0.0
    for hour in range(hours):
        daytime = math.sin(2 * math.pi * (hour % 24 - 8) / 24)
        outdoor_c = -8 + 4 * daytime + 5 * math.sin(hour / 40)
        temps_c = {
            "supply": 72 - 1.6 * outdoor_c,
            "return": 44 - 0.6 * outdoor_c + chance.gauss(0, 0.3),
        }
        draw_t = station.draw_t_h * (1 + 0.7 * daytime)
        supply_t = station.flow_t_h * (1 - 0.01 * outdoor_c + chance.gauss(0, 0.02)) + draw_t
        leak_t = station.leak_share * supply_t if hour >= hours * 2 / 3 else 0
        masses_t = {"supply": supply_t, "return": supply_t - draw_t - leak_t, "hot_water": draw_t}
        true_gj += sum(
            sign * masses_t[pipe] * (_enthalpy_gj_t(temps_c[pipe]) - _enthalpy_gj_t(_COLD_WATER_C))
            for pipe, sign in (("supply", 1), ("return", -1))
        )
        masses = {f"{pipe}_mass_t": round(masses_t[pipe] * gains[pipe], 3) for pipe in pipes}
        temps = {f"{pipe}_temp_c": round(temps_c[pipe] + offsets_k[pipe], 2) for pipe in pipes[:2]}
        times = {"start": start + hour * HOUR, "end": start + (hour + 1) * HOUR}
        fields = {"circuit": f"{station.id}/heating", "resolution": dict.fromkeys(masses, 0.001)}
        readings.append(reading_from(fields | times | masses | temps))
    return readings, true_gj


def _enthalpy_gj_t(temp_c: float) -> float:
    return float(seuif97.pt2h(_PRESSURE_MPA, temp_c)) / 1000
