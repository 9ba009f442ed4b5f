"""A verification procedure, and what it prescribes for one model of meter."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import yaml

from heatbound.errors import InputError
from heatbound.lab.tables import key_of
from heatbound.lab.wording import Language
from heatbound.metrology.instruments import Instruments
from heatbound.site.circuit import CircuitSettings
from heatbound.site.passports import passports
from heatbound_collectors.config import Config
from heatbound_collectors.files.errors import quote

Duty = Literal["heating", "cooling"]
Side = Literal["supply", "return"]
Series = Literal["parts", "heating", "cooling"]


def at_most(value: float, limit: float) -> bool:
    """A figure on its limit is within it, whatever binary fractions do to its last digit."""
    return value <= limit + 1e-9 * abs(limit)


class Range(NamedTuple):
    low: float
    high: float

    def holds(self, value: float) -> bool:
        return at_most(self.low, value) and at_most(value, self.high)


class _Scaled(Config):
    of: Literal["flow_lower_m3h", "flow_upper_m3h", "delta_t_min_k", "delta_t_max_k"]
    times: float = 1
    plus: float = 0


_Ends = tuple[float | _Scaled, float | _Scaled]


class _Point(Config):
    flow_m3h: _Ends
    delta_t_k: _Ends


class _Limits(Config):
    dry_percent: float
    dry_low_delta_t_percent: float
    clock_percent: float


class _Minimums(Config):
    volume_l: float
    duration_s: float
    display_units: float
    dry_runs: int
    clock_s: float


class Procedure(Config):
    title: dict[Language, str]
    models: dict[str, str]
    interval_years: int
    pressure_mpa: float
    conditions: dict[str, Range]
    clauses: dict[str, str]
    limits: _Limits
    minimums: _Minimums
    flow_sensor: dict[Duty, Side]
    points: dict[Series, dict[str, _Point]]


class Point(NamedTuple):
    flow_m3h: Range
    delta_t_k: Range


@dataclass(frozen=True, slots=True)
class Plan:
    procedure: Procedure
    model: str
    instruments: Instruments

    def points(self, series: Series) -> dict[str, Point]:
        return {
            name: Point(self._range(point.flow_m3h), self._range(point.delta_t_k))
            for name, point in self.procedure.points[series].items()
        }

    def rated(self, low: str, high: str) -> Range:
        return Range(self.figure(low), self.figure(high))

    def figure(self, name: str) -> float:
        if (value := getattr(self.instruments, name)) is None:
            raise InputError(f"the passport {self.model} needs {name} for a verification")
        return float(value)

    def flow_limit_percent(self, flow_m3h: float) -> float:
        upper_m3h = self.figure("flow_upper_m3h")
        return 100 * float(self.instruments.flow.relative(np.array([flow_m3h]), upper_m3h)[0])

    def temp_limit_k(self, temp_c: float) -> float:
        return float(self.instruments.temperature.limit_k(np.array(temp_c)))

    def delta_t_limit_percent(self, delta_t_k: float) -> float:
        if self.instruments.delta_t is None:
            raise InputError(f"the passport {self.model} needs delta_t for a verification")
        return 100 * float(self.instruments.delta_t.limit_k(np.array(delta_t_k))) / delta_t_k

    def dry_limit_percent(self, delta_t_k: float) -> float:
        limits, nearness = self.procedure.limits, self.instruments.delta_t_min_k / delta_t_k
        return limits.dry_percent + limits.dry_low_delta_t_percent * nearness

    def _range(self, ends: _Ends) -> Range:
        low, high = (
            self.figure(end.of) * end.times + end.plus if isinstance(end, _Scaled) else end
            for end in ends
        )
        return Range(round(low, 9), round(high, 9))


def plan_for(model: str) -> Plan:
    """`model` is a passport's name, or the designation on the meter."""
    known: list[str] = []
    for path in sorted(Path(__file__).parent.glob("*.yaml")):
        procedure = Procedure.model_validate(yaml.safe_load(path.read_bytes()))
        known += procedure.models
        for name, designation in procedure.models.items():
            if _squeezed(model) in (_squeezed(name), _squeezed(designation)):
                return Plan(procedure, name, _instruments(name))
    raise InputError(f"there is no procedure for {quote(model)}; the models are {', '.join(known)}")


def _squeezed(name: str) -> str:
    return key_of(name).replace("_", "")


def _instruments(name: str) -> Instruments:
    """A user's passport of the same name must not move the limits that a protocol certifies."""
    stated = passports(shipped_only=True)[name].instruments
    return CircuitSettings.model_validate({"scheme": "closed", "instruments": stated}).instruments
