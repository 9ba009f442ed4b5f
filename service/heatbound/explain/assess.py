"""A circuit's bound over its whole range of flow, temperatures and draw, before it is built."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from heatbound.errors import InputError
from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.compute import compute_hours
from heatbound.hours.facts import Facts
from heatbound.hours.identity import InForce
from heatbound.hours.periods import circuit_results
from heatbound.metrology.arrays import Floats
from heatbound.metrology.pipes import pipe_values
from heatbound.metrology.setup import Method, Scheme
from heatbound.metrology.steam import saturation_temp_c
from heatbound.metrology.water import TEMP_MAX_C
from heatbound.site.circuit import CircuitSettings
from heatbound.site.timeline import Version
from heatbound_collectors.reading import Pipe, Record

AssessedFigure = Literal["heat", "drawn_mass"]

POINTS_MAX = 10_000
_OF_UPPER_FLOW = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)
_DELTA_TS_K = (5, 10, 20, 40)
_SUPERHEATS_K = (10, 50, 100)
_DRAWS_PERCENT = (0, 5, 10, 25, 50, 100)
_RETURN_C, _CONDENSATE_C, _CHILLED_C, _CHILLED_DELTA_T_MAX_K = 40, 80, 6, 20


@dataclass(frozen=True)
class Range:
    """What the designer asks for. What is left out comes from the instruments' rated range."""

    flows_m3h: Sequence[float] = ()
    delta_ts_k: Sequence[float] = ()
    draws_percent: Sequence[float] = ()
    cold_side_c: float | None = None
    steam_pressure_mpa: float | None = None


class Point(BaseModel):
    draw_percent: float = Field(description="Of the supply's mass")
    flow_m3h: float
    delta_t_k: float
    supply_temp_c: float
    return_temp_c: float | None
    value: float | None = Field(description="In an hour: GJ or t")
    bound: float | None
    bound_percent: float | None
    over_limit: bool | None = Field(description="Null with no limit, or no percentage")
    flags: list[str] = Field(description="Any flag means that the point is outside what is rated")


class Assessment(BaseModel):
    circuit: str
    scheme: Scheme
    method: Method
    figure: AssessedFigure
    limit_percent: float | None
    delta_t_means: str
    points: list[Point]


def assess(
    path: str,
    settings: CircuitSettings,
    wanted: Range,
    figure: AssessedFigure,
    limit_percent: float | None,
) -> Assessment:
    """Each point is an hourly record, computed as a meter's would be."""
    meaning, regimes = _regimes(path, settings, wanted)
    grid = list(product(_draws(settings, wanted), _flows(path, settings, wanted), regimes))
    if len(grid) > POINTS_MAX:
        raise InputError(f"{path}: that is more than {POINTS_MAX:,} points")
    columns = np.array([(draw, flow, t1, t2) for draw, flow, (_, t1, t2) in grid], dtype=float).T
    edges_us = HOUR_US * np.arange(len(grid) + 1)
    facts = Facts((Version(None, settings),), _records(settings, wanted, columns))
    results = circuit_results(compute_hours(facts, edges_us), edges_us)
    points = []
    for (draw, flow, (delta_t_k, t1, t2)), result in zip(grid, results, strict=True):
        quantity = getattr(result, figure)
        percent = quantity and quantity.bound_percent
        points.append(
            Point(
                draw_percent=draw,
                flow_m3h=flow,
                delta_t_k=delta_t_k,
                supply_temp_c=t1,
                return_temp_c=None if settings.scheme == "single-pipe" else t2,
                value=quantity and quantity.value,
                bound=quantity and quantity.bound,
                bound_percent=percent,
                over_limit=_is_over(percent, limit_percent),
                # Neighbouring points are not neighbouring hours.
                flags=[flag for flag in result.flags if flag != "stuck_sensor"],
            )
        )
    return Assessment(
        circuit=path,
        scheme=settings.scheme,
        method=settings.method,
        figure=figure,
        limit_percent=limit_percent,
        delta_t_means=meaning,
        points=points,
    )


def _is_over(percent: float | None, limit_percent: float | None) -> bool | None:
    if percent is None or limit_percent is None:
        return None
    return percent > limit_percent * (1 + 1e-9)  # a class limit often meets a round one exactly


def _swept_pipe(settings: CircuitSettings) -> Pipe:
    return settings.flow_meter if settings.scheme == "closed" else "supply"


def _flows(path: str, settings: CircuitSettings, wanted: Range) -> list[float]:
    if wanted.flows_m3h:
        return sorted(set(wanted.flows_m3h))
    meter = settings.instruments.flow_meter(_swept_pipe(settings))
    if not (upper_m3h := meter.flow_upper_m3h):
        raise InputError(f"{path} states no flow_upper_m3h, so give its flows with --flow")
    lower_m3h = meter.flow_lower_m3h or upper_m3h * _OF_UPPER_FLOW[0]
    between = (round(upper_m3h * part, 9) for part in _OF_UPPER_FLOW)
    above = (flow for flow in between if flow > 1.2 * lower_m3h)
    return sorted({lower_m3h, *above, upper_m3h, meter.flow_max_m3h or upper_m3h})


def _draws(settings: CircuitSettings, wanted: Range) -> Sequence[float]:
    fixed = {"closed": [0.0], "single-pipe": [100.0]}
    return fixed.get(settings.scheme) or sorted(set(wanted.draws_percent or _DRAWS_PERCENT))


def _steam_pressure_mpa(settings: CircuitSettings, wanted: Range) -> float | None:
    return wanted.steam_pressure_mpa or (settings.contract_pressure_mpa or {}).get("supply")


def _regimes(
    path: str, settings: CircuitSettings, wanted: Range
) -> tuple[str, list[tuple[float, float, float]]]:
    """What Δt means here, and each Δt with its supply and return temperatures."""
    given_k, cold_c = sorted(set(wanted.delta_ts_k)), wanted.cold_side_c
    if settings.is_steam:
        if not (pressure_mpa := _steam_pressure_mpa(settings, wanted)):
            raise InputError(f"{path} has no contract pressure, so give --steam-pressure")
        boiling_c = round(float(saturation_temp_c(np.array([pressure_mpa]))[0]), 3)
        if np.isnan(boiling_c):
            raise InputError(f"{path}: steam has no saturation point at {pressure_mpa:g} MPa")
        cold_c = _CONDENSATE_C if cold_c is None else cold_c
        superheats_k = (given_k or _SUPERHEATS_K) if settings.medium == "steam" else [0]
        meaning = f"superheat above {boiling_c:.1f} °C at {pressure_mpa:g} MPa"
        return meaning, [(k, boiling_c + k, cold_c) for k in superheats_k]
    instruments = settings.instruments
    hottest_c = min(instruments.temp_max_c, TEMP_MAX_C)
    if settings.scheme == "single-pipe":
        base_c = settings.cold_water.temp_c if settings.cold_water else 0
        steps_k = given_k or _up_to(10, hottest_c - base_c)
        return f"above {base_c:g} °C", [(k, base_c + k, base_c) for k in steps_k]
    least_k = instruments.delta_t_min_k
    if settings.duty == "cooling":
        cold_c = _CHILLED_C if cold_c is None else cold_c
        most_k = min(instruments.delta_t_max_k or np.inf, _CHILLED_DELTA_T_MAX_K)
        steps_k = given_k or _up_to(least_k, most_k)
        return f"above a supply at {cold_c:g} °C", [(k, cold_c, cold_c + k) for k in steps_k]
    return_c = _RETURN_C if cold_c is None else cold_c
    steps_k = given_k or _up_to(least_k, instruments.delta_t_max_k or hottest_c - return_c)
    # Where the supply would pass its rated top, the return gives way, unless it was asked for.
    returns_c = [
        max(min(return_c, hottest_c - k), 1) if cold_c is None else cold_c for k in steps_k
    ]
    meaning = f"above a return at {return_c:g} °C{' or less' * (min(returns_c) < return_c)}"
    return meaning, [(k, t2 + k, t2) for k, t2 in zip(steps_k, returns_c, strict=True)]


def _up_to(least_k: float, most_k: float) -> list[float]:
    return sorted(
        {least_k, *(k for k in _DELTA_TS_K if least_k < k < most_k), max(most_k, least_k)}
    )


def _records(settings: CircuitSettings, wanted: Range, columns: Floats) -> list[InForce]:
    """The swept pipe has a volume, and the others the masses that balance it."""
    draw_percent, flow_m3h, supply_c, return_c = columns
    swept, size = _swept_pipe(settings), flow_m3h.size
    fields = {f"{swept}_volume_m3": flow_m3h, "supply_temp_c": supply_c}
    if settings.is_steam:
        fields["supply_pressure_mpa"] = np.full(size, _steam_pressure_mpa(settings, wanted))
    if settings.scheme != "single-pipe":
        fields["return_temp_c"] = return_c
        mass_t = pipe_values(fields | {"hours": np.ones(size)}, swept, settings).mass_t
        if settings.scheme != "closed":
            fields["return_mass_t"] = mass_t * (1 - draw_percent / 100)
        if settings.scheme == "open-three-meters":
            for pipe in settings.draw_pipes:
                fields[f"{pipe}_mass_t"] = mass_t * draw_percent / 100 / len(settings.draw_pipes)
    records = []
    for index, row in enumerate(zip(*(values.tolist() for values in fields.values()), strict=True)):
        known = {name: v for name, v in zip(fields, row, strict=True) if not np.isnan(v)}
        times = {"start": from_us(index * HOUR_US), "end": from_us((index + 1) * HOUR_US)}
        records.append(InForce(Record(**times, **known)))  # type: ignore[arg-type]
    return records
