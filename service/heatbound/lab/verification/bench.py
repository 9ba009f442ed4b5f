"""A bench's results: a row for each run, holding whatever was measured in it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from heatbound.errors import InputError
from heatbound.lab.tables import Row, plain, read_figures, read_table
from heatbound.lab.verification.details import Details, choice, read_details, unread_details
from heatbound_collectors.units import GJ_PER

# For each unit that a run keeps, the units that a column may have instead.
_UNITS = {
    "m3h": {"m3h": 1.0, "lh": 0.001},
    "l": {"l": 1.0, "m3": 1000.0},
    "s": {"s": 1.0, "min": 60.0},
    "c": {"c": 1.0},
    "k": {"k": 1.0, "c": 1.0},
    "kwh": {"wh": 0.001} | {u.lower(): float(gj / GJ_PER["kWh"]) for u, gj in GJ_PER.items()},
}
# Wide enough for a flow that drifts in a run; it is there to catch a wrong unit or a slipped digit.
_FLOW_MISMATCH = 0.1


@dataclass(slots=True)
class Run:
    """`ref` is what the bench's standards showed, and `meter` what the meter did."""

    line: int
    method: str = "wet"
    note: str = ""
    ref_flow_m3h: float | None = None
    meter_flow_m3h: float | None = None
    ref_volume_l: float | None = None
    meter_volume_l: float | None = None
    duration_s: float | None = None
    ref_supply_c: float | None = None
    ref_return_c: float | None = None
    meter_supply_c: float | None = None
    meter_return_c: float | None = None
    meter_delta_t_k: float | None = None
    meter_heat_start_kwh: float | None = None
    meter_heat_end_kwh: float | None = None
    meter_heat_kwh: float | None = None
    heat_resolution_kwh: float | None = None
    ref_clock_s: float | None = None
    meter_clock_s: float | None = None


FIGURES = [field.name for field in fields(Run)][3:]
_HEADINGS = {
    f"{stem}_{unit}": (name, size)
    for name in FIGURES
    for stem, _, kept in [name.rpartition("_")]
    for unit, size in _UNITS[kept].items()
}
_POSITIVE = ("ref_flow_m3h", "ref_volume_l", "duration_s", "heat_resolution_kwh", "ref_clock_s")
_TEMPS = ("ref_supply_c", "ref_return_c")
_POURED = ("ref_volume_l", "ref_flow_m3h")
# What each of the meter's figures is judged against.
_NEEDS = {
    "meter_flow_m3h": _POURED,
    "meter_volume_l": _POURED,
    "meter_supply_c": _TEMPS,
    "meter_return_c": _TEMPS,
    "meter_delta_t_k": _TEMPS,
    "meter_heat_start_kwh": ("meter_heat_end_kwh",),
    "meter_heat_end_kwh": ("meter_heat_start_kwh",),
    "meter_heat_kwh": (*_TEMPS, *_POURED, "heat_resolution_kwh"),
    "meter_clock_s": ("ref_clock_s",),
}
_DRY_NEEDS = _NEEDS | {"meter_volume_l": (), "meter_heat_kwh": (*_TEMPS, "meter_volume_l")}


@dataclass(frozen=True, slots=True)
class Bench:
    details: Details
    runs: list[Run]
    warnings: list[str]


def read_bench(path: Path, settings: Sequence[str] = (), encoding: str | None = None) -> Bench:
    table = read_table(path, {name: name for name in (*_HEADINGS, "method", "note")}, encoding)
    figures = read_figures(table.rows, _HEADINGS.__contains__)
    runs = [_run(row, numbers) for row, numbers in zip(table.rows, figures, strict=True) if numbers]
    details = read_details(table.above, settings)
    return Bench(details, runs, unread_details(table.above) + table.warnings)


def _run(row: Row, numbers: dict[str, float]) -> Run:
    method = choice("method", row.cells.get("method", "wet"), row.place)
    run = Run(row.line, method, plain(row.cells.get("note", "")))
    for heading, value in numbers.items():
        name, size = _HEADINGS[heading]
        if getattr(run, name) is not None:
            raise InputError(f"{row.place} gives {name} in two units; keep one")
        if value < 1e-12 and (name in _POSITIVE or (method, name) == ("dry", "meter_volume_l")):
            raise InputError(f"{row.place}: {heading} must be above zero")
        if name in _TEMPS and not 0 <= value <= 200:
            raise InputError(f"{row.place}: {heading} must be from 0 to 200")
        setattr(run, name, value * size)
    _complete_flow(run, row.place)
    _complete_heat(run, row.place)
    for name, needs in (_DRY_NEEDS if method == "dry" else _NEEDS).items():
        absent = [need for need in needs if getattr(run, need) is None]
        if absent and getattr(run, name) is not None:
            raise InputError(f"{row.place}: in a {method} run, {name} needs {' and '.join(absent)}")
    if run.meter_heat_kwh is not None and run.ref_supply_c == run.ref_return_c:
        raise InputError(f"{row.place}: the reference temperatures are equal, so there is no heat")
    if method == "dry" and (run.ref_volume_l or run.meter_flow_m3h is not None):
        raise InputError(f"{row.place}: a dry run has no water; its volume is meter_volume_l")
    return run


def _complete_flow(run: Run, place: str) -> None:
    """The volume with the duration gives the flow, and with the flow gives the duration."""
    flow_m3h, volume_l, duration_s = run.ref_flow_m3h, run.ref_volume_l, run.duration_s
    if volume_l and run.method == "wet" and not (flow_m3h or duration_s):
        raise InputError(f"{place}: a volume needs ref_flow_m3h or duration_s")
    if volume_l and duration_s:
        mean_m3h = 3.6 * volume_l / duration_s
        if flow_m3h and abs(mean_m3h / flow_m3h - 1) > _FLOW_MISMATCH:
            raise InputError(
                f"{place}: {volume_l:g} l in {duration_s:g} s is {mean_m3h:.4g} m³/h, but the "
                f"reference flow is {flow_m3h:g} m³/h; check the figures and their units"
            )
        run.ref_flow_m3h = flow_m3h or mean_m3h
    elif volume_l and flow_m3h:
        run.duration_s = 3.6 * volume_l / flow_m3h


def _complete_heat(run: Run, place: str) -> None:
    if run.meter_heat_start_kwh is None or run.meter_heat_end_kwh is None:
        return
    added_kwh = round(run.meter_heat_end_kwh - run.meter_heat_start_kwh, 9)
    if added_kwh < 0:
        raise InputError(f"{place}: the meter's heat at the end is less than at the start")
    if run.meter_heat_kwh is not None and abs(run.meter_heat_kwh - added_kwh) > 1e-8:
        raise InputError(f"{place}: the meter's heat is not its end less its start")
    run.meter_heat_kwh = added_kwh
