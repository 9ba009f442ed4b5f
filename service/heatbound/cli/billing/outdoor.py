"""`heatbound outdoor`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option

from heatbound.cli.installation import opened
from heatbound.cli.output import say, say_table, warn

app = typer.Typer(
    help="Outdoor temperatures, for billing by the weather.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Day = Annotated[datetime | None, Option(formats=["%Y-%m-%d"])]


@app.command("import")
def import_temperatures(
    file: Path,
    source: Annotated[str, Option(help="They hold for all of its stations.")],
    column: Annotated[str | None, Option(help="The temperature's heading.")] = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show how it was read.")] = False,
) -> None:
    """Store a table of dates and temperatures in °C. A day entered again takes the new value."""
    from heatbound.operations.outdoor import enter_outdoor, source_zones
    from heatbound.operations.outdoor_file import read_outdoor_file
    from heatbound.runtime.settings import local_actor

    with opened(create=not dry_run) as database:
        with database.read() as transaction:
            zones = source_zones(transaction, source)
        table = read_outdoor_file(file, zones, column, date_order)
        for note in table.notes:
            warn(note)
        if dry_run:
            say_table(("day", "°C"), [(str(day), f"{t:g}") for day, t in table.days.items()], "<>")
            say("Dry run: nothing was stored.")
            return
        receipt = enter_outdoor(database, source, table.days, local_actor())
    say(
        (f"batch {receipt.batch}: " if receipt.batch else "")
        + f"{min(table.days)} to {max(table.days)}: {receipt.added} days added, "
        f"{receipt.changed} changed, {receipt.unchanged} unchanged"
    )


@app.command("list")
def list_temperatures(source: str, start: Day = None, end: Day = None) -> None:
    """The daily means in force, with who entered each and when. The end is exclusive."""
    from heatbound.operations.outdoor import list_outdoor

    with opened(create=False) as database:
        first, last = (edge.date() if edge else None for edge in (start, end))
        days = list_outdoor(database, source, first, last, None, 100_000).items
    rows = [
        (str(d.day), f"{d.temp_c:g}", str(d.batch), d.entered_by, f"{d.entered_at:%F %R} UTC")
        for d in days
    ]
    say_table(("day", "°C", "batch", "by", "at"), rows, "<>>")
