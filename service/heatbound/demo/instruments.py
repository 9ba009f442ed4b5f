"""The town's instruments: their passports, and what they report, each with an error of its own."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from heatbound.demo.calendar import Calendar
from heatbound.demo.town import Circuit, MeterClass
from heatbound.demo.truth import Stream, Streams, noise, true_streams
from heatbound.metrology.arrays import Floats
from heatbound_collectors.reading import PIPES, Record, Snapshot

Fields = dict[str, Any]

_FLOW_PERCENT: dict[MeterClass, float] = {"C": 1, "B": 2, "2": 2, "3": 3}
_SIZES_M3H = (2.5, 3.5, 6, 10, 15, 25, 40, 60, 100)
_HOURLY_SCATTER = 0.0006
_STEP = 0.001  # the last digit of every amount
_KW_PER_GJ_H = 1e6 / 3600
_HOURS_AHEAD = 48
_EARLIER_HOURS = 9000  # what the counters had counted before the history


def passport(circuit: Circuit) -> Fields:
    most_t_h = 1.3 * circuit.flow_t_h + 2 * circuit.draw_t_h
    upper_m3h = next(size for size in _SIZES_M3H if size > most_t_h)
    if circuit.is_compact:
        return {"meter_class": circuit.meter_class, "flow_upper_m3h": upper_m3h}
    limits = {
        "flow_upper_m3h": upper_m3h,
        "flow_lower_m3h": upper_m3h / 200,
        "flow": {"percent": _FLOW_PERCENT[circuit.meter_class]},
        "temperature": {"kelvin": 0.15, "per_degree": 0.001},
        "pressure": {"percent": 1},
    }
    if circuit.kind != "steam":
        return {"meter_class": circuit.meter_class, **limits}
    vortex = {"flow_upper_m3h": 2500, "flow_lower_m3h": 100, "flow": {"percent": 1.5}}
    return limits | {"pipes": {"supply": vortex}}


def _measured(circuit: Circuit, truth: Streams) -> Streams:
    """Each instrument keeps one error, well within its limit, and scatters a little about it."""
    chance = np.random.default_rng(circuit.seed)
    scatter = noise(circuit, truth["supply"].mass_t.size, 1)
    flow_limit = _FLOW_PERCENT[circuit.meter_class] / 100
    return {
        pipe: Stream(
            stream.mass_t
            * (1 + 0.5 * flow_limit * chance.uniform(-1, 1) + _HOURLY_SCATTER * next(scatter)),
            stream.temp_c + chance.uniform(-0.05, 0.05),
            stream.pressure_mpa * (1 + chance.uniform(-0.003, 0.003)),
        )
        for pipe, stream in truth.items()
    }


def _register_gj(circuit: Circuit, shown: Streams) -> Floats:
    """The calculator's own heat, from what its instruments show."""
    supply, back = shown["supply"], shown["return"]
    returned_t = supply.mass_t
    if circuit.scheme == "open-three-meters":
        returned_t = supply.mass_t - shown["hot_water"].mass_t
    elif circuit.scheme != "closed":
        returned_t = back.mass_t  # which is nothing, in a single pipe
    return np.abs(supply.mass_t * supply.enthalpy_gj_t - returned_t * back.enthalpy_gj_t)


def _columns(circuit: Circuit, calendar: Calendar, hours: int) -> Iterator[tuple[str, Floats]]:
    shown = _measured(circuit, true_streams(circuit, calendar, hours))
    yield "heat_gj", _register_gj(circuit, shown).round(3)
    for pipe in circuit.metered_pipes:
        if circuit.is_compact or circuit.is_live:
            yield f"{pipe}_volume_m3", (shown[pipe].mass_t / shown[pipe].density_t_m3).round(3)
        if not circuit.is_compact:
            yield f"{pipe}_mass_t", shown[pipe].mass_t.round(3)
    for pipe in PIPES[: 1 if circuit.scheme == "single-pipe" else 2]:
        yield f"{pipe}_temp_c", shown[pipe].temp_c.round(2)
        if circuit.has_gauges:
            yield f"{pipe}_pressure_mpa", shown[pipe].pressure_mpa.round(3)


def _is_amount(name: str) -> bool:
    return name.endswith(("_gj", "_t", "_m3"))


class Calculator:
    """One circuit's heat meter. Its records and its counters tell the same story, at any time."""

    def __init__(self, circuit: Circuit, calendar: Calendar) -> None:
        self.circuit, self.calendar = circuit, calendar
        self._hourly: dict[str, list[float]] = {"heat_gj": []}
        self._totals: dict[str, list[float]] = {}

    def hour(self, hour: int) -> Fields:
        """The amounts and mean conditions of one hour."""
        if hour >= len(self._hourly["heat_gj"]):
            self._simulate(max(hour, self.calendar.present) + _HOURS_AHEAD)
        return {name: column[hour] for name, column in self._hourly.items()}

    def totals(self, hour: float) -> dict[str, float]:
        """Each amount as counted so far, under its name in a record."""
        whole = int(hour)
        rates = self.hour(whole)
        return {
            name: totals[whole] + (hour - whole) * rates[name]
            for name, totals in self._totals.items()
        }

    def record(self, hour: int) -> Record:
        fields, start = self.hour(hour), self.calendar.moment
        return Record(
            circuit=self.circuit.path,
            meter=self.circuit.serial,
            start=start(hour),
            end=start(hour + 1),
            working_hours=1,
            resolution=dict.fromkeys(self._totals, _STEP),
            **fields,
        )

    def display(self, moment: datetime) -> Fields:
        """A snapshot's fields, but for its time."""
        hour = self.calendar.hour_at(moment)
        fields = self.hour(int(hour))
        ripple = math.sin(hour * 24 * math.pi) * math.cos(hour * 110 * math.pi)
        shown = {"power_kw": round(fields["heat_gj"] * _KW_PER_GJ_H * (1 + ripple / 100), 2)}
        for name, value in fields.items():
            if name.endswith("_m3"):
                shown[name.replace("volume_m3", "flow_m3h")] = round(value * (1 + ripple / 100), 3)
            elif not _is_amount(name):
                shown[name] = round(value + ripple / 10, 2) if name.endswith("_c") else value
        for name, total in self.totals(hour).items():
            quantity, _, unit = name.rpartition("_")
            shown[f"{quantity}_total_{unit}"] = math.floor(round(total / _STEP, 3)) / (1 / _STEP)
        if self.circuit.is_compact:
            shown["flow_m3h"] = shown.pop("supply_flow_m3h")
            shown["volume_total_m3"] = shown.pop("supply_volume_total_m3")
        return shown

    def snapshot(self, hour: float) -> Snapshot:
        moment = self.calendar.moment(hour)
        fields = self.display(moment)
        return Snapshot(
            circuit=self.circuit.path,
            meter=self.circuit.serial,
            time=moment,
            resolution=counter_steps(fields),
            **fields,
        )

    def _simulate(self, hours: int) -> None:
        columns = dict(_columns(self.circuit, self.calendar, hours))
        # In this order, since another thread takes the hours' length as the sign that all is there.
        self._totals = {
            name: np.cumsum([_EARLIER_HOURS * column[0], *column]).tolist()
            for name, column in columns.items()
            if _is_amount(name)
        }
        self._hourly = {name: column.tolist() for name, column in columns.items()}


def counter_steps(fields: Fields) -> dict[str, float]:
    return {name: _STEP for name in fields if "_total_" in name}
