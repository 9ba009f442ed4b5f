"""Assessments as a chart: a panel for each circuit and draw, and in it a line for each Δt."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from heatbound.explain.assess import Assessment, Point
from heatbound.typeset import typeset

ChartForm = Literal["pdf", "svg", "png"]

_TEMPLATE = Path(__file__).with_name("chart.typ")
_TICKS_MAX = 9


def chart(assessments: Sequence[Assessment], form: ChartForm) -> bytes:
    return typeset(_TEMPLATE, [_circuit(assessment) for assessment in assessments], form)


def title(assessment: Assessment) -> str:
    figure = assessment.figure.replace("_", " ")
    return f"{assessment.circuit}: bound of {figure}, % ({assessment.scheme}, {assessment.method})"


class _Axis:
    """Logarithmic, with round ticks. Places run from 0 to 1."""

    def __init__(self, values: Sequence[float]) -> None:
        self._low, self._high = math.log10(min(values)) - 0.08, math.log10(max(values)) + 0.08

    def place(self, value: float) -> float:
        return (math.log10(value) - self._low) / (self._high - self._low)

    def ticks(self) -> list[tuple[float, str]]:
        decades = range(math.floor(self._low), math.ceil(self._high))
        for steps in ((1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), (1, 2, 3, 5), (1, 2, 5), (1,)):
            values = [step * 10.0**decade for decade in decades for step in steps]
            ticks = [(self.place(v), f"{v:g}") for v in values if 0 <= self.place(v) <= 1]
            if len(ticks) <= _TICKS_MAX:
                break
        return ticks


def _circuit(assessment: Assessment) -> dict[str, Any]:
    limit = assessment.limit_percent
    points = [(point, point.bound_percent) for point in assessment.points if point.bound_percent]
    across = _Axis([point.flow_m3h for point in assessment.points])
    up = _Axis([percent for _, percent in points] + [limit or 1] * bool(limit or not points))
    steps_k = sorted({point.delta_t_k for point in assessment.points})

    def dot(point: Point, percent: float) -> dict[str, Any]:
        at = across.place(point.flow_m3h), up.place(percent)
        return {"at": at, "over": bool(point.over_limit), "rated": not point.flags}

    panels = [
        {
            "title": f"draw {draw:g} %",
            "lines": [
                [dot(p, y) for p, y in points if (p.draw_percent, p.delta_t_k) == (draw, step_k)]
                for step_k in steps_k
            ],
        }
        for draw in sorted({point.draw_percent for point, _ in points})
    ]
    return {
        "title": title(assessment),
        "legend": [f"{step_k:g} K" for step_k in steps_k],
        "delta_t_means": assessment.delta_t_means,
        "x_ticks": across.ticks(),
        "y_ticks": up.ticks(),
        "limit": limit and {"y": up.place(limit), "label": f"limit of {limit:g} %"},
        "panels": panels,
    }
