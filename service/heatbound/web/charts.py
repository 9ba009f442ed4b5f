"""Plotly figures as plain data. `static/charts.js` themes them, and keeps every string text.

A colour is a variable of the style sheet, such as `var(--supply)`. A point whose `customdata` is
an address opens it when clicked.
"""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from heatbound.site.calendar import HOUR, Step, period_edges
from heatbound.web.show import Show

Spec = dict[str, Any]


def figure(traces: Sequence[Spec], **layout: Any) -> Spec:
    return {"data": list(traces), "layout": layout}


def x_of(moment: datetime) -> float:
    """Time runs evenly along the axis, so that a clock change neither folds nor tears it."""
    return moment.timestamp() / 3600


def time_axis(show: Show, start: datetime, end: datetime, zone: ZoneInfo, step: Step) -> Spec:
    """More ticks than fit; the script drops as many as the width requires."""
    days = (end - start) / HOUR / 24
    if step == "month" or (step == "day" and days <= 100):
        # A column's name stands under its middle: at its edge, it could be its neighbour's.
        periods = list(pairwise(period_edges(start, end, step, zone)))
        ticks = [first + (last - first) / 2 for first, last in periods]
        pattern = "d MMM" if step == "day" else "LLL y"
        labels = [show.day(first.astimezone(zone), pattern) for first, _ in periods]
    elif days <= 3:
        hours = period_edges(start, end, "hour", zone)
        local = [moment.astimezone(zone) for moment in hours]
        ticks = [moment for moment in local if days <= 1.1 or moment.hour % 3 == 0]
        if days <= 1.1:
            labels = [f"{t:%H:%M}" if t.hour else show.day(t, "d MMM") for t in ticks]
        else:  # each names its day, since midnight's may be among those dropped
            labels = [f"{t:%H:%M}\n{show.day(t, 'd MMM')}" for t in ticks]
    else:
        edges = period_edges(start, end, "day" if days <= 100 else "month", zone)
        local = [moment.astimezone(zone) for moment in edges]
        ticks = [t for t in local if t.hour <= 1 and (days <= 100 or t.day == 1)]
        labels = [show.day(tick, "d MMM" if days <= 100 else "LLL y") for tick in ticks]
    return {
        "type": "linear",
        "range": [x_of(start), x_of(end)],
        "tickvals": [x_of(tick) for tick in ticks],
        "ticktext": labels,
        "showgrid": False,
        "zeroline": False,
        "ticks": "outside",
    }


def value_axis(unit: str, **more: Any) -> Spec:
    """A bare symbol stands at each tick, since one letter turned on its side cannot be read."""
    named = {"title": {"text": unit}} if " " in unit else {"ticksuffix": f"\u00a0{unit}"}
    return named | more


def shade(start: datetime, end: datetime) -> Spec:
    """Marks an alert's time."""
    return {
        "type": "rect",
        "x0": x_of(start),
        "x1": x_of(end),
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": "var(--alert-band)",
        "line": {"width": 0},
        "layer": "below",
    }
