"""`heatbound backup` and `heatbound restore`."""

import signal
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatbound.cli.output import progress, say

if TYPE_CHECKING:
    from heatbound.operations.backup.archive import Manifest


def register(app: typer.Typer) -> None:
    for command in (backup, restore):
        app.command()(command)


def backup(
    file: Annotated[Path, typer.Argument(help="Such as heatbound-2026-01-31.zip.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier backup of this name.")
    ] = False,
) -> None:
    """Save the whole database in one file, while the service runs."""
    from rich.filesize import decimal

    from heatbound.operations.backup.save import back_up
    from heatbound.runtime.settings import load_settings

    database = load_settings().connect_database(create=False)
    # An exit, unlike the signal's default, removes the unfinished file.
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with closing(database), progress("Saving rows") as show:
            manifest = back_up(database, file, overwrite=overwrite, on_rows=show)
    finally:
        signal.signal(signal.SIGTERM, before)
    size = decimal(file.stat().st_size)
    say(f"Saved {database.description} in {file} ({size}).\n{_contents(manifest)}")


def restore(
    file: Annotated[Path, typer.Argument(help="From `heatbound backup`, of either database.")],
    check: Annotated[
        bool, typer.Option("--check", help="Only read the file through. Needs no database.")
    ] = False,
) -> None:
    """Load a backup into an empty database, SQLite or PostgreSQL. This is also how to move."""
    from heatbound.operations.backup import archive
    from heatbound.operations.backup import restore as operation
    from heatbound.runtime.settings import load_settings

    with archive.reading(file) as reader:
        manifest = reader.manifest
        with progress("Checking rows", manifest.rows) as show:
            operation.check(reader, show)
        if check:
            say(f"{file} is whole.\n{_contents(manifest)}")
            return
        settings = load_settings()
        settings.start_logging()
        database = settings.connect_database(create=True)
        with closing(database), progress("Restoring rows", manifest.rows) as show:
            operation.restore(database, reader, show)
    say(f"Restored {file} into {database.description}.\n{_contents(manifest)}")


def _contents(manifest: "Manifest") -> str:
    counts = [
        f"{name} {manifest.tables[name].rows:,}"
        for name in ("circuits", "readings", "statements")
        if name in manifest.tables
    ]
    return (
        f"As of {manifest.created_at:%Y-%m-%d %H:%M:%S %Z}, by Heatbound {manifest.version}, "
        f"schema {manifest.revision}. Rows: {', '.join(counts)}, in all {manifest.rows:,}."
    )
