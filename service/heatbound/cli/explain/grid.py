"""Assessments as tables, CSV, JSON and a chart file."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import get_args

import pandas as pd
import typer
from pydantic import TypeAdapter

from heatbound.cli.output import say, say_table
from heatbound.errors import InputError
from heatbound.explain.assess import Assessment, Point
from heatbound.explain.assumptions import ALWAYS
from heatbound.explain.chart import ChartForm, chart, title

_CHARTED_MAX = 12  # circuits on the one page


def say_tables(assessments: Sequence[Assessment]) -> None:
    for assessment in assessments:
        points = assessment.points
        say(f"{title(assessment)}\nΔt is {assessment.delta_t_means}.\n")
        steps = [f"Δt {k:g} K  " for k in dict.fromkeys(point.delta_t_k for point in points)]
        rows = [
            [f"{draw:g}", f"{flow:g}", *map(_cell, own)]
            for (draw, flow), own in groupby(points, lambda p: (p.draw_percent, p.flow_m3h))
        ]
        say_table(("draw, %", "flow, m³/h", *steps), rows, ">" * (len(steps) + 2))
        say()
        if flags := sorted({flag for point in points for flag in point.flags}):
            say(f"* outside the rated range, where no limit is promised: {', '.join(flags)}")
        say(f"{_verdict(assessment)}\n")
    say(f"A station's δ_c is a mean of its circuits' bounds, weighted by their heat.\n{ALWAYS}")


def _cell(point: Point) -> str:
    marks = "!" * bool(point.over_limit) + "*" * bool(point.flags)
    return f"{'–' if point.bound_percent is None else f'{point.bound_percent:.2f}'}{marks:<2}"


def _verdict(assessment: Assessment) -> str:
    known = [point for point in assessment.points if point.bound_percent is not None]
    if not known:
        return "No point has a bound in per cent."
    worst = max(known, key=lambda point: point.bound_percent or 0)
    verdict = (
        f"The largest is {worst.bound_percent:.2f} %, at {worst.flow_m3h:g} m³/h, "
        f"Δt {worst.delta_t_k:g} K and a draw of {worst.draw_percent:g} %."
    )
    if (limit := assessment.limit_percent) is None:
        return verdict
    over = sum(bool(point.over_limit) for point in known)
    return f"! over the limit of {limit:g} %: {over} of {len(known)} points. {verdict}"


def say_csv(assessments: Sequence[Assessment]) -> None:
    table = pd.DataFrame(
        # An id may begin with a minus, which a spreadsheet would take for a formula.
        {"circuit": "'" * assessment.circuit.startswith("-") + assessment.circuit}
        | {"figure": assessment.figure, "limit_percent": assessment.limit_percent}
        | dict(point)
        | {"flags": " ".join(point.flags)}
        for assessment in assessments
        for point in assessment.points
    )
    typer.echo(table.to_csv(index=False, lineterminator="\n").encode(), nl=False)


def say_json(assessments: Sequence[Assessment]) -> None:
    adapter = TypeAdapter(dict[str, list[Assessment]])
    typer.echo(adapter.dump_json({"circuits": list(assessments)}, indent=2))


def write_chart(assessments: Sequence[Assessment], path: Path) -> None:
    form = next((f for f in get_args(ChartForm) if path.suffix.lower() == f".{f}"), None)
    if form is None:
        raise InputError("--chart must end in .svg, .png or .pdf")
    if len(assessments) > _CHARTED_MAX:
        raise InputError(f"a chart holds at most {_CHARTED_MAX} circuits; name a station")
    path.write_bytes(chart(assessments, form))
