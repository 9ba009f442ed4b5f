"""`heatbound report` and `heatbound calculate`."""

import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Annotated, Literal

import typer

from heatbound.cli.installation import opened
from heatbound.cli.options import End, Output, Start, Unit
from heatbound.cli.output import warn
from heatbound.errors import InputError


def report(
    station: str,
    start: Start,
    end: End,
    step: Literal["hour", "day", "month", "total"] = "total",
    unit: Unit = "GJ",
    form: Annotated[Literal["table", "json", "csv", "xlsx"], typer.Option("--format")] = "table",
    output: Output = None,
) -> None:
    """A station's heat and mass, with their bounds."""
    from heatbound.cli.tables import say_values
    from heatbound.operations.spreadsheets import as_csv, as_xlsx
    from heatbound.operations.values import station_values

    if form == "xlsx" and output is None and sys.stdout.isatty():
        raise InputError("a workbook cannot be shown here; give --output FILE.xlsx")
    with opened(create=False) as database:
        values = station_values(database, station, start, end, step, unit)
    if form == "table":
        with redirect_stdout(StringIO()) as table:
            say_values(values, unit)
        content = table.getvalue().encode()
    elif form == "json":
        content = f"{values.model_dump_json(indent=2)}\n".encode()
    else:
        content = (as_csv if form == "csv" else as_xlsx)(values, unit)
    if output:
        output.write_bytes(content)
    else:
        typer.echo(content, nl=False)
    if values.pending:
        warn("These figures may change: some readings await computing by `heatbound serve`.")


def calculate(
    file: Annotated[
        Path,
        typer.Argument(help='JSON: {"circuit": {...}, "readings": [...]}; - is standard input.'),
    ],
    unit: Unit = "GJ",
) -> None:
    """Figures for the given records and settings, with no server or database."""
    from heatbound.operations import calculate as operation

    body = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    print(operation.calculate(body, unit).model_dump_json(indent=2))
