"""Stations whose true heat is known, read by instruments that err within their limits.

The truth and the limits are worked out here, from seuif97 and plain numbers. The product sees only
the readings: volumes, temperatures and pressures.
"""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np
import seuif97

from heatbound.hours.clock import HOUR_US, to_us
from heatbound.hours.compute import compute_hours
from heatbound.hours.facts import Facts
from heatbound.hours.identity import InForce
from heatbound.hours.periods import circuit_results
from heatbound.site.circuit import CircuitSettings
from heatbound.site.timeline import Version
from heatbound_collectors.reading import Record

MONTH_H = 720
COLD_WATER_C, COLD_WATER_MPA, DRYNESS = 5.0, 1.6, 0.95
_START = datetime(2001, 1, 1, tzinfo=UTC)
_READINGS_AT_ONCE = 15_000

# The ТСК8 of GOST R 8.728, Annex B.
CLASS_C = {
    "meter_class": "C",
    "flow_upper_m3h": 72,
    "flow": {"percent": 1},
    "temperature": {"kelvin": 0.15, "per_degree": 0.001},
    "delta_t": {"kelvin": 0.05, "per_degree": 0.001},
    "pressure": {"percent": 1},
}
# The limits of the ЭКО НОМ СТУ, in a size that suits the load.
CLASS_2 = {
    "meter_class": 2,
    "flow_upper_m3h": 15,
    "flow": {"percent": 2, "low_flow_percent": 0.02},
    "temperature": {"kelvin": 0.6, "per_degree": 0.004},
    "delta_t": {"kelvin": 0.09, "per_degree": 0.005},
    "pressure": {"percent": 2},
}
UNMATCHED = {name: limit for name, limit in CLASS_2.items() if name != "delta_t"}
STEAM = {
    "flow": {"percent": 2},
    "temperature": {"kelvin": 0.3, "per_degree": 0.005},
    "pressure": {"percent": 1},
}


@dataclass(frozen=True)
class Design:
    name: str
    scheme: str
    instruments: dict = field(repr=False)
    medium: str = "water"

    @property
    def methods(self):
        by_class = {"C": ["gost-8.728"], 2: ["en-1434"], None: []}
        return [*by_class[self.instruments.get("meter_class")], "mi-2553", "gum", "mi-2553-max"]

    def settings(self, method):
        wet = {"dryness": DRYNESS} if self.medium == "saturated-steam" else {}
        given = {"scheme": self.scheme, "medium": self.medium, "instruments": self.instruments}
        return CircuitSettings.model_validate({**given, **wet, "method": method})


SCHEMES = ("closed", "open-two-meters", "open-three-meters", "single-pipe")
DESIGNS = [
    *(Design("class C", scheme, CLASS_C) for scheme in SCHEMES),
    *(Design("class 2", scheme, CLASS_2) for scheme in SCHEMES),
    Design("class 2, unmatched sensors", "closed", UNMATCHED),
    *(
        Design(name, scheme, {**STEAM, **more}, medium)
        for name, medium, more in (
            ("superheated steam", "steam", {}),
            ("saturated steam", "saturated-steam", {"dryness_limit": 0.03}),
        )
        for scheme in ("open-two-meters", "single-pipe")
    ),
]


@dataclass
class Pipe:
    """True values, by station and hour."""

    mass_t: np.ndarray
    temp_c: np.ndarray
    pressure_mpa: np.ndarray
    dryness: np.ndarray | None = None

    def __post_init__(self):
        if self.dryness is None:
            state, lookups = (self.pressure_mpa, self.temp_c), (seuif97.pt2h, seuif97.pt2v)
        else:
            state, lookups = (self.temp_c, self.dryness), (seuif97.tx2h, seuif97.tx2v)
        enthalpy_kj_kg, volume_m3_kg = (np.vectorize(lookup)(*state) for lookup in lookups)
        self.enthalpy_gj_t = enthalpy_kj_kg / 1000
        self.volume_m3 = self.mass_t * volume_m3_kg * 1000


def coverage(design, stations, hours, seed=0):
    """For each method, the share of stations whose interval holds the true heat and drawn mass.

    `hours` are spread evenly over the month, from a random one. `leak` is the share of stations
    that were flagged with a leak, though none has one.
    """
    random = np.random.default_rng(seed)
    held = {method: Counter() for method in design.methods}
    at_once = max(_READINGS_AT_ONCE // hours, 1)
    for first in range(0, stations, at_once):
        count = min(at_once, stations - first)
        readings, truth = simulate(design, count, hours, random)
        for method, counts in held.items():
            for index, result in enumerate(served(design.settings(method), readings, hours)):
                counts["leak"] += "leak" in result.flags
                for name, true in truth.items():
                    quantity = getattr(result, name)
                    counts[name] += bool(quantity.lower <= true[index] <= quantity.upper)
    return {m: {name: n / stations for name, n in counts.items()} for m, counts in held.items()}


def served(settings, readings, hours):
    """The stations lie end to end in time, so that one pass computes them all."""
    edges_us = to_us(_START) + HOUR_US * np.arange(len(readings) + 1)
    facts = Facts((Version(None, settings),), readings)
    return circuit_results(compute_hours(facts, edges_us), edges_us[::hours])


def simulate(design, stations, hours, random):
    """Hourly records, and each station's true totals."""

    def error():
        return random.uniform(-1, 1, (stations, 1))  # of its limit; the same in every hour

    hour = random.integers(MONTH_H, size=(stations, 1)) + np.linspace(0, MONTH_H, hours, False)
    pipes = _true_pipes(design, hour % MONTH_H, error)
    columns = _measured(pipes, design.instruments, error)
    rows = zip(*(values.ravel().tolist() for values in columns.values()), strict=True)
    times = [_START + timedelta(hours=index) for index in range(stations * hours + 1)]
    readings = [
        InForce(Record(start=times[i], end=times[i + 1], **dict(zip(columns, row, strict=True))))
        for i, row in enumerate(rows)
    ]
    return readings, _true_totals(design, pipes, error)


def _true_pipes(design, hour, error):
    """A cold spell that comes and goes, with a daily swing and a draw that peaks twice a day."""
    cold = 0.5 - 0.4 * np.cos(2 * np.pi * hour / MONTH_H) + 0.1 * np.cos(2 * np.pi * hour / 24)
    drawn = (0.02 + 0.2 * np.sin(2 * np.pi * hour / 24) ** 2) * (design.scheme != "closed")
    if design.medium == "water":
        supply = Pipe(3 + 11 * cold, 60 + 45 * cold, 0.8 - 0.1 * cold)
    elif design.medium == "steam":
        supply = Pipe(1 + 4 * cold, 230 + 40 * cold, 1.0 - 0.2 * cold)
    else:
        temp_c = 180 - 20 * cold
        dryness = DRYNESS + design.instruments["dryness_limit"] * error()
        supply = Pipe(1 + 4 * cold, temp_c, np.vectorize(seuif97.tx2p)(temp_c, 1), dryness)
    pipes = {"supply": supply}
    if design.scheme != "single-pipe":
        lost = drawn if design.medium == "water" else drawn + 0.2
        pipes["return"] = Pipe(supply.mass_t * (1 - lost), 45 + 20 * cold, 0.4 + 0 * cold)
    if design.scheme == "open-three-meters":
        pipes["hot_water"] = Pipe(supply.mass_t * drawn, 60 + 5 * cold, 0.4 + 0 * cold)
    return pipes


def _limit_k(limit, degrees):
    return limit["kelvin"] + limit["per_degree"] * np.abs(degrees)


def _measured(pipes, instruments, error):
    flow, columns = instruments["flow"], {}
    low_flow_m3h = flow.get("low_flow_percent", 0) * instruments.get("flow_upper_m3h", 0)
    for name, pipe in pipes.items():
        flow_percent = np.minimum(flow["percent"] + low_flow_m3h / pipe.volume_m3, 5)
        temp_limit_k = _limit_k(instruments["temperature"], pipe.temp_c)
        pressure_percent = instruments["pressure"]["percent"]
        columns[f"{name}_volume_m3"] = pipe.volume_m3 * (1 + error() * flow_percent / 100)
        columns[f"{name}_temp_c"] = pipe.temp_c + error() * temp_limit_k
        columns[f"{name}_pressure_mpa"] = pipe.pressure_mpa * (1 + error() * pressure_percent / 100)
    if "delta_t" in instruments and "return" in pipes:
        # In a matched pair the difference has its own error, and the return follows from it.
        delta_t_k = pipes["supply"].temp_c - pipes["return"].temp_c
        measured_k = delta_t_k + error() * _limit_k(instruments["delta_t"], delta_t_k)
        columns["return_temp_c"] = columns["supply_temp_c"] - measured_k
    return columns


def _true_totals(design, pipes, error):
    """What came in, less what went back, less the cold water that replaced the rest."""
    cold_c = COLD_WATER_C + error() * _limit_k(design.instruments["temperature"], COLD_WATER_C)
    cold_gj_t = np.vectorize(seuif97.pt2h)(COLD_WATER_MPA, cold_c) / 1000
    signed = [(sign, pipes[n]) for n, sign in (("supply", 1), ("return", -1)) if n in pipes]
    heat_gj = sum(sign * pipe.mass_t * (pipe.enthalpy_gj_t - cold_gj_t) for sign, pipe in signed)
    totals = {"heat": heat_gj.sum(axis=1)}
    if design.scheme != "closed":
        totals["drawn_mass"] = sum(sign * pipe.mass_t for sign, pipe in signed).sum(axis=1)
    return totals
