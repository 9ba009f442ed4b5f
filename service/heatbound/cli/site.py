"""`heatbound apply` and `heatbound site`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbound.cli.installation import compute, opened
from heatbound.cli.onboarding import read_settings
from heatbound.cli.output import say
from heatbound.errors import InputError, NotFoundError, OlderSchemaError

if TYPE_CHECKING:
    from heatbound.operations.site_plan import Change

app = typer.Typer(help="The settings in force.", no_args_is_help=True)


def apply(
    file: Annotated[Path, typer.Argument(metavar="SITE.yaml")],
    since: Annotated[
        str | None,
        typer.Option("--from", metavar="now|always|TIME", help="When changes to circuits begin."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what would change.")
    ] = False,
) -> None:
    """Check and store a site file's or a spreadsheet's settings, showing what changes."""
    from heatbound.operations import apply as operation
    from heatbound.runtime.settings import local_actor

    site_file = read_settings(file)
    # First without writing, so that a bad file does not even create a database.
    try:
        with opened(create=False) as database:
            changes = operation.preview(database, site_file, since) if dry_run else []
    except NotFoundError:
        changes = operation.preview(None, site_file, since)
    except OlderSchemaError:
        if dry_run:
            raise
    if dry_run:
        _show_changes(changes, "Dry run: nothing was stored.")
        return
    with opened(create=True) as database:
        changes, stale = operation.apply(database, site_file, since, local_actor())
        _show_changes(changes, "Stored.")
        compute(database, stale)


def _show_changes(changes: "list[Change]", outcome: str) -> None:
    for change in changes:
        when = f", from {change.since.isoformat()}" if change.since else ""
        say(f"{'new' if change.is_new else 'changed'} {change.subject}{when}")
        if not change.is_new:
            say("\n".join(f"    {line}" for line in change.details))
        elif change.details:
            _say_wrapped("defaults: ", change.details)
    say(outcome if changes else "No changes.")


@app.command()
def export() -> None:
    """Print the settings in force as a site file."""
    from heatbound.operations.stations import export_site

    with opened(create=False) as database:
        typer.echo(export_site(database).encode(), nl=False)


def passports() -> None:
    """List the instrument passports: those shipped, and yours in HEATBOUND_PASSPORTS."""
    from heatbound.site import passports as catalogue
    from heatbound.site.changes import defaults_taken

    try:
        known = catalogue.passports()
    except ValueError as error:
        raise InputError(str(error)) from None
    for name, passport in known.items():
        say(f"{name}: {passport.source}")
        _say_wrapped("", defaults_taken({}, passport.instruments))


def _say_wrapped(heading: str, settings: list[str]) -> None:
    listed = ", ".join(line.replace(" ", "\0") for line in settings)  # a line breaks only between
    lines = textwrap.wrap(heading + listed, 96, break_on_hyphens=False)
    say("\n".join(f"    {line}" for line in lines).replace("\0", " "))
