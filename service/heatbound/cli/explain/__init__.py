"""`heatbound explain` and `heatbound assess`."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from heatbound.cli.installation import opened
from heatbound.cli.options import End, Start, Unit
from heatbound.cli.output import warn
from heatbound.errors import InputError, NotFoundError

_READINGS_IN_TEXT, _READINGS_IN_JSON = 12, 1000


def register(app: typer.Typer) -> None:
    app.command()(explain)
    app.command()(assess)


def explain(
    subject: Annotated[str, typer.Argument(help="STATION/CIRCUIT, or a station for its total.")],
    start: Start,
    end: End,
    figure: Literal["heat", "supply_mass", "return_mass", "drawn_mass", "imbalance"] = "heat",
    unit: Unit = "GJ",
    readings: Annotated[
        int | None, typer.Option(min=0, help="The most to list: 12, or 1,000 with --json.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The body of the route.")] = False,
) -> None:
    """Where a figure comes from, and what would make its bound smaller."""
    from heatbound.cli.explain.text import say_explanation
    from heatbound.operations import explain as operation

    station, slash, circuit = subject.partition("/")
    if readings is None:
        readings = _READINGS_IN_JSON if as_json else _READINGS_IN_TEXT
    with opened(create=False) as database:
        explanation = operation.explain(
            database, (station, circuit if slash else None), (start, end), figure, unit, readings
        )
    if as_json:
        typer.echo(explanation.model_dump_json(indent=2).encode())
    else:
        say_explanation(explanation)
    if explanation.pending:
        warn("These figures may change: some readings await computing by `heatbound serve`.")


def assess(
    site_file: Path,
    subject: Annotated[
        str | None, typer.Argument(help="A station, or STATION/CIRCUIT. All, if left out.")
    ] = None,
    limit: Annotated[float | None, typer.Option(help="Mark the bounds above this, in %.")] = None,
    figure: Literal["heat", "drawn_mass"] = "heat",
    flow: Annotated[str, typer.Option(help="Flows in m³/h, such as 1,2.5,10.")] = "",
    delta_t: Annotated[str, typer.Option(help="In K, such as 5,20,40.")] = "",
    draw: Annotated[str, typer.Option(help="In % of the supply's mass, such as 0,10.")] = "",
    cold_side: Annotated[
        float | None, typer.Option(help="The return's °C; for cooling, the supply's.")
    ] = None,
    steam_pressure: Annotated[float | None, typer.Option(help="In MPa, absolute.")] = None,
    form: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
    chart: Annotated[Path | None, typer.Option(help="A .svg, .png or .pdf to draw.")] = None,
) -> None:
    """A design's bound over its range of flow, Δt and draw. Needs no database."""
    from heatbound.cli.explain import grid
    from heatbound.explain import assess as method
    from heatbound.site.file import read_site_file

    _within("--limit", limit, 1e-6, 1e6)
    wanted = method.Range(
        _numbers("--flow", flow, 1e-6, 1e9),
        _numbers("--delta-t", delta_t, 0, 800),
        _numbers("--draw", draw, 0, 100),
        _within("--cold-side", cold_side, 0.01, 250),
        _within("--steam-pressure", steam_pressure, 0.001, 30),
    )
    circuits = {
        f"{station.id}/{circuit.id}": circuit.settings
        for station in read_site_file(site_file.read_bytes(), str(site_file)).site.stations
        for circuit in station.circuits
        if subject in (None, station.id, f"{station.id}/{circuit.id}")
        and (figure == "heat" or circuit.draw_signs)
    }
    if not circuits:
        kind = "circuit" if figure == "heat" else "open circuit"
        raise NotFoundError(f"{site_file} has no {kind}{f' in {subject}' if subject else ''}")
    assessments = [method.assess(path, s, wanted, figure, limit) for path, s in circuits.items()]
    if chart:
        grid.write_chart(assessments, chart)
    {"table": grid.say_tables, "csv": grid.say_csv, "json": grid.say_json}[form](assessments)


def _within(option: str, value: float | None, least: float, most: float) -> float | None:
    if value is not None and (math.isnan(value) or not least <= value <= most):
        raise InputError(f"{option} must be from {least:g} to {most:g}, not {value:g}")
    return value


def _numbers(option: str, text: str, least: float, most: float) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")] if text else []
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between, such as 1,2.5,10") from None
    for number in numbers:
        _within(option, number, least, most)
    return numbers
