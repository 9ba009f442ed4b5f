"""`heatbound init`, and settings from spreadsheets."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo, available_timezones

import typer
from typer import Option

from heatbound.cli import file_options
from heatbound.cli.installation import opened
from heatbound.cli.new_file import write_new
from heatbound.cli.output import say, warn
from heatbound.errors import ConflictError, InputError, NotFoundError

if TYPE_CHECKING:
    from heatbound.site.file import SiteFile


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    file: Annotated[
        Path,
        typer.Argument(help="The file to write. An .xlsx or .csv is a spreadsheet to fill in."),
    ] = Path("site.yaml"),
    archive: Annotated[
        Path | None, Option("--from", metavar="ARCHIVE", help="Draft it from this archive file.")
    ] = None,
    timezone: Annotated[str | None, Option(help="The stations', such as Europe/Moscow.")] = None,
    table: file_options.Table = None,
    meter: file_options.Serial = None,
    column_unit: file_options.ColumnUnits = None,
    mapping: file_options.MappingFile = None,
    kind: file_options.Kind = None,
    stamp: file_options.Stamp = None,
    date_order: file_options.DateOrder = None,
    year: file_options.Year = None,
    encoding: str | None = None,
    decimal: file_options.DecimalMark = None,
) -> None:
    """Write a site file to start from. The options after --timezone are those of `import`."""
    from heatbound.operations.import_files import import_options, refusing
    from heatbound.site.draft import draft, starter
    from heatbound.site.sheets.grids import SUFFIXES
    from heatbound_collectors.files import read_archive

    is_sheet = file.suffix.lower() in SUFFIXES
    if file.exists():
        hint = f"; to draft from it, give --from {file}" if is_sheet else "; name another file"
        raise ConflictError(f"{file} exists, and is left as it is{hint}")
    if is_sheet and archive:
        raise InputError("a draft is a site file: name a file such as site.yaml")
    if is_sheet:
        write_new(file, _template(file.suffix.lower()))
        say(f"Wrote {file}. Fill it in, then: heatbound apply {file}")
        return
    how = {"kind": kind, "stamp": stamp, "date_order": date_order, "year": year, "decimal": decimal}
    options = import_options(
        column_unit,
        mapping,
        **how,
        table=table,
        meter=meter,
        timezone=timezone,
        encoding=encoding,
        accept_totals=True,
    )
    # A fixed offset can be a file's clock, but not a station's.
    given = options.zone()
    zone = given if isinstance(given, ZoneInfo) else _own_zone()
    if archive:
        with refusing(archive.name):
            tables = read_archive(archive, options, lambda _: zone)
        text = draft(tables, archive.stem, zone.key, is_zone_guessed=zone is not given)
    else:
        text = starter(zone.key)
    write_new(file, text.encode())
    task = "Check the lines marked GUESS" if archive else "Change it to fit"
    say(f"Wrote {file}. {task}, then: heatbound apply {file}")


def read_settings(file: Path) -> "SiteFile":
    """A site file, or a spreadsheet laid over the stored settings."""
    from heatbound.operations.site_sheet import read_site_sheet
    from heatbound.site.file import read_site_file
    from heatbound.site.sheets.grids import SUFFIXES

    if file.suffix.lower() not in SUFFIXES:
        return read_site_file(file.read_bytes(), str(file))
    try:
        with opened(create=False) as database:
            site_file, skipped = read_site_sheet(database, file)
    except NotFoundError:
        site_file, skipped = read_site_sheet(None, file)
    for sheet in skipped:
        warn(f"{sheet}, and is left out.")
    return site_file


def _template(suffix: str) -> bytes:
    from heatbound.site.sheets.template import csv_template, xlsx_template

    if suffix not in (".csv", ".xlsx"):
        raise InputError("a template is written as .xlsx or .csv; save it as you like afterwards")
    return csv_template() if suffix == ".csv" else xlsx_template()


def _own_zone() -> ZoneInfo:
    names = os.environ.get("TZ", "").lstrip(":"), str(Path("/etc/localtime").resolve())
    name = next(filter(None, names)).rpartition("zoneinfo/")[2]
    return ZoneInfo(name if name in available_timezones() else "UTC")
