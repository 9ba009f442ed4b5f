"""What really flows in the town, hour by hour. Asking for more hours changes no earlier one."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import seuif97

from heatbound.demo import town
from heatbound.demo.calendar import ZONE, Calendar
from heatbound.demo.town import Circuit, Use
from heatbound.metrology.arrays import Floats
from heatbound_collectors.reading import Pipe

INDOOR_C, DESIGN_OUTDOOR_C = 18, -22
_COLD_WATER_GJ_T: float = seuif97.pt2h(1.6, 5) / 1000  # as the settings assume by default
_ENTHALPY, _DENSITY = 4, 2  # seuif97's numbers for the properties
_MAINS_COOLING_K = {"supply": 1.3, "return": -0.6}  # from the boiler house to its consumers


class Weather(NamedTuple):
    outdoor_c: Floats
    hour_of_day: Floats
    is_weekday: Floats


class Stream(NamedTuple):
    mass_t: Floats
    temp_c: Floats
    pressure_mpa: Floats

    @property
    def enthalpy_gj_t(self) -> Floats:
        """Above that of the cold water."""
        return self._property(_ENTHALPY) - _COLD_WATER_GJ_T

    @property
    def density_t_m3(self) -> Floats:
        return self._property(_DENSITY)

    def _property(self, number: int) -> Floats:
        states = zip(self.pressure_mpa.tolist(), self.temp_c.tolist(), strict=True)
        return np.array([seuif97.pt(mpa, temp_c, number) / 1000 for mpa, temp_c in states])


Streams = dict[Pipe, Stream]


@lru_cache(maxsize=2)
def weather(calendar: Calendar, hours: int) -> Weather:
    """It is winter whatever the date, or a summer's visitor would find the town idle."""
    clocks = [calendar.moment(hour).astimezone(ZONE) for hour in range(hours)]
    hour_of_day = np.array([clock.hour for clock in clocks], dtype=np.float64)
    days = np.arange(hours) / 24
    fronts_k = 5 * np.sin(days / 3.1) + 3.5 * np.sin(days / 1.27 + 1) + 1.5 * np.sin(days / 0.53)
    outdoor_c = -4 + fronts_k + 2.5 * np.cos((hour_of_day - 14) * np.pi / 12)
    return Weather(outdoor_c, hour_of_day, np.array([float(c.weekday() < 5) for c in clocks]))


def noise(circuit: Circuit, hours: int, stream: int) -> Iterator[Floats]:
    """Six series of unit deviation, cut at three."""
    chance = np.random.default_rng([circuit.seed, stream])
    return iter(chance.normal(size=(hours, 6)).clip(-3, 3).T)


def true_streams(circuit: Circuit, calendar: Calendar, hours: int) -> Streams:
    if circuit == town.ZONE_SOURCE:
        members = [true_streams(member, calendar, hours) for member in town.ZONE_CONSUMERS]
        return {pipe: _main(members, pipe) for pipe in circuit.metered_pipes}
    sky, scatter = weather(calendar, hours), noise(circuit, hours, 0)
    busy = _busyness(circuit.use, sky)
    flow_share, supply_c, return_c = _duty(circuit, sky, busy)
    draw_t = circuit.draw_t_h * (0.25 + 1.5 * busy) * (1 + 0.04 * next(scatter))
    return_t = circuit.flow_t_h * flow_share * (1 + 0.015 * next(scatter))
    lost_t, rise_k = _trouble(circuit, calendar, hours)
    supply_mpa, return_mpa = 0.78 + 0.008 * next(scatter), 0.42 + 0.005 * next(scatter)
    return_c = return_c + rise_k + 0.3 * next(scatter)
    return {
        "supply": Stream(return_t + draw_t, supply_c + 0.25 * next(scatter), supply_mpa),
        "return": Stream(return_t - lost_t, return_c, return_mpa),
        "hot_water": Stream(draw_t, return_c, return_mpa),
    }


def true_heat_gj(streams: Streams) -> Floats:
    supply, back = streams["supply"], streams["return"]
    return np.abs(supply.mass_t * supply.enthalpy_gj_t - back.mass_t * back.enthalpy_gj_t)


def _duty(circuit: Circuit, sky: Weather, busy: Floats) -> tuple[Floats, Floats, Floats]:
    """The share of the usual flow, and the supply's and the return's temperatures."""
    load = (INDOOR_C - sky.outdoor_c) / (INDOOR_C - DESIGN_OUTDOOR_C)
    return {
        "heating": ((0.72 + 0.5 * load) * (0.88 + 0.28 * busy), 52 + 52 * load, 30 + 26 * load),
        "hot_water": (1.05 - 0.1 * busy, 62 + 4 * load, 47 + 4 * busy),
        "steam": (0.5 + 1.1 * busy, 212 + 9 * busy, 78 + 8 * busy),
        "cooling": (0.95 + 0.3 * busy - 0.2 * load, 7.5 - load, 14 + 2 * busy),
    }[circuit.kind]


def _busyness(use: Use, sky: Weather) -> Floats:
    """From 0, at night, to about 1."""

    def peak(hour: float, width_h: float) -> Floats:
        return np.exp(-(((sky.hour_of_day - hour) / width_h) ** 2))

    if use == "homes":
        return 0.8 * peak(7.5, 2) + 0.35 * peak(13, 3) + peak(19.5, 2.8)
    if use == "work":
        return (0.3 + 0.7 * sky.is_weekday) * np.minimum(1.5 * peak(11.5, 4.5), 1)
    return 0.3 + 0.3 * peak(13, 5)


def _trouble(circuit: Circuit, calendar: Calendar, hours: int) -> tuple[Floats, Floats]:
    during = np.zeros(hours)
    if not (trouble := circuit.trouble):
        return during, during
    during[calendar.present - trouble.hours_ago :][: trouble.hours] = 1
    return during * trouble.lost_share * circuit.flow_t_h, during * trouble.return_rise_k


def _main(members: list[Streams], pipe: Pipe) -> Stream:
    masses_t, temps_c, pressures_mpa = np.array([member[pipe] for member in members]).swapaxes(0, 1)
    mixed_c = np.average(temps_c, axis=0, weights=masses_t)
    return Stream(masses_t.sum(axis=0), mixed_c + _MAINS_COOLING_K[pipe], pressures_mpa[0])
