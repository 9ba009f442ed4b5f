"""Whether every prescribed point was measured, and whether the meter passed."""

import datetime
from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel

from heatbound.lab.verification.bench import Run
from heatbound.lab.verification.details import OPERATIONS, Details
from heatbound.lab.verification.measurements import (
    Assessor,
    Check,
    Measurement,
    Shortfall,
    shortfall,
)
from heatbound.lab.verification.procedure import Duty, Plan, Range, Series
from heatbound.site.verification import expires_on

Verdict = Literal["passed", "failed", "incomplete"]

_BY_FLOW: tuple[Check, ...] = ("flow", "volume", "wet")
_BY_DELTA_T: tuple[Check, ...] = ("supply_temp", "return_temp", "delta_t", "wet", "dry")
_PARTS: tuple[Check, ...] = ("flow", "volume", "supply_temp", "return_temp", "delta_t")


class Requirement(BaseModel):
    """One check at one prescribed point."""

    check: Check
    series: Series
    point: str | None
    flow_m3h: Range | None
    delta_t_k: Range | None
    runs_needed: int
    runs_counted: int
    status: Literal["passed", "failed", "missing"]


class Protocol(BaseModel):
    verdict: Verdict
    valid_through: datetime.date | None
    details: Details
    absent_details: list[str]
    conditions_not_met: list[Shortfall]
    points: list[Requirement]
    measurements: list[Measurement]
    runs: list[Run]


def verify(details: Details, runs: list[Run], plan: Plan) -> Protocol:
    """A failure outranks a gap, since the procedure stops at the first failure."""
    room = [
        found
        for name, allowed in plan.procedure.conditions.items()
        if (value := getattr(details, name)) is not None
        for found in shortfall(name, value, allowed)
    ]
    measured = [
        measurement
        for run in runs
        for measurement in Assessor(run, plan, details.flow_sensor, room).measurements()
    ]
    points = [point for check in _PARTS for point in _points(check, "parts", plan, measured)]
    for duty in details.duties:
        points += _heat_points(duty, plan, measured)
    points.append(_requirement("clock", "parts", None, plan, measured))

    outcomes = [each.status for each in measured] + [getattr(details, name) for name in OPERATIONS]
    has_gaps = details.absent() or any(point.status == "missing" for point in points)
    verdict: Verdict = "failed" if "failed" in outcomes else "incomplete" if has_gaps else "passed"
    valid_through = None
    if verdict == "passed" and details.date:
        expiry = expires_on(details.date, plan.procedure.interval_years)
        valid_through = expiry - datetime.timedelta(days=1)
    return Protocol(
        verdict=verdict,
        valid_through=valid_through,
        details=details.model_copy(update={"model": plan.model}),
        absent_details=details.absent(),
        conditions_not_met=room,
        points=points,
        measurements=measured,
        runs=runs,
    )


def _heat_points(duty: Duty, plan: Plan, measured: Sequence[Measurement]) -> list[Requirement]:
    """One method must cover every point. The one that comes nearer to it is held to that."""

    def distance(points: list[Requirement]) -> tuple[int, int]:
        missing = sum(point.runs_counted < point.runs_needed for point in points)
        return missing, -sum((m.check, m.series) == (points[0].check, duty) for m in measured)

    wet, dry = _points("wet", duty, plan, measured), _points("dry", duty, plan, measured)
    return min(wet, dry, key=distance)


def _points(
    check: Check, series: Series, plan: Plan, measured: Sequence[Measurement]
) -> list[Requirement]:
    return [_requirement(check, series, name, plan, measured) for name in plan.points(series)]


def _requirement(
    check: Check, series: Series, name: str | None, plan: Plan, measured: Sequence[Measurement]
) -> Requirement:
    point = plan.points(series)[name] if name else None
    statuses = [
        each.status
        for each in measured
        if (each.check, each.series, each.point) == (check, series, name) and not each.shortfalls
    ]
    needed = plan.procedure.minimums.dry_runs if check == "dry" else 1
    is_short = len(statuses) < needed
    return Requirement(
        check=check,
        series=series,
        point=name,
        flow_m3h=point.flow_m3h if point and check in _BY_FLOW else None,
        delta_t_k=point.delta_t_k if point and check in _BY_DELTA_T else None,
        runs_needed=needed,
        runs_counted=len(statuses),
        status="failed" if "failed" in statuses else "missing" if is_short else "passed",
    )
