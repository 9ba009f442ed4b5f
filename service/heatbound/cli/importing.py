"""`heatbound import` and `heatbound retract`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Option

from heatbound.cli.installation import compute, opened
from heatbound.cli.output import progress, say, say_table, warn
from heatbound.errors import InputError

if TYPE_CHECKING:
    from heatbound.operations.import_files import RoutedTable
    from heatbound.operations.ingest import Receipt

_REJECTIONS_SHOWN = 10


def import_files(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    circuit: Annotated[
        str | None, Option(metavar="S/C", help="Without it, serial numbers route the rows.")
    ] = None,
    table: Annotated[int | None, Option(help="Only this table of dated rows, from 1.")] = None,
    meter: Annotated[
        str | None, Option(help="Only this serial; or the serial, if none is named.")
    ] = None,
    column_unit: Annotated[
        list[str] | None, Option(metavar="NAME=UNIT", help="A unit that the file omits.")
    ] = None,
    mapping: Annotated[Path | None, Option(help="What each column holds.")] = None,
    save_mapping: Annotated[Path | None, Option(help="Only write a mapping, to be edited.")] = None,
    kind: Annotated[
        Literal["records", "snapshots"] | None, Option(help="Amounts per row, or counters.")
    ] = None,
    stamp: Annotated[
        Literal["start", "end"] | None, Option(help="Which end of its period a row names.")
    ] = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    year: Annotated[int | None, Option(help="Of the earliest row, where dates have none.")] = None,
    timezone: Annotated[str | None, Option(help="The file's clock, if not the station's.")] = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    accept_totals: Annotated[
        bool, Option("--accept-totals", help="Even if a printed total disagrees.")
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only show how the files were read.")
    ] = False,
    replace: Annotated[
        bool, Option("--replace", help="Overrule readings that it conflicts with.")
    ] = False,
    reason: Annotated[str | None, Option(help="Why, with --replace.")] = None,
) -> None:
    """Store the readings of archive files as one batch, and compute their hours."""
    from heatbound.operations.import_files import FileRouter, column_units, import_tables
    from heatbound.operations.retract import checked_reason
    from heatbound.runtime.settings import local_actor
    from heatbound_collectors.files import FileError, ImportOptions, draft_mapping, load_mapping

    if replace != (reason is not None):
        raise InputError("--replace and --reason go together")
    replace_reason = checked_reason(reason) if replace else None
    try:
        options = ImportOptions(
            table=table,
            meter=meter,
            column_units=column_units(column_unit or []),
            mapping=load_mapping(mapping) if mapping else None,
            kind=kind,
            stamp=stamp,
            date_order=date_order,
            year=year,
            timezone=timezone,
            encoding=encoding,
            decimal=decimal,
            accept_totals=accept_totals,
        )
        if save_mapping:
            save_mapping.write_text(draft_mapping(files[0], options), encoding="utf-8")
            say(f"Wrote {save_mapping}. Check it, and import with --mapping. Nothing was stored.")
            return
    except FileError as error:
        raise InputError(str(error)) from None
    with opened(create=not dry_run) as database:
        router, tables = FileRouter(database, circuit, options), []
        for path in files:
            with progress(f"Reading {path.name}") as show:
                tables += router.read(path, path.name, show)
        for entry in tables:
            _show_table(entry, in_full=dry_run)
        if dry_run:
            say("Dry run: nothing was stored.")
            return
        with progress("Storing", sum(entry.table.rows for entry in tables)) as show:
            receipt, stale = import_tables(database, tables, local_actor(), replace_reason, show)
        show_receipt(receipt)
        compute(database, stale)


def retract(batch: int, reason: Annotated[str, Option(help="Kept for the audit.")]) -> None:
    """Take a batch out of force, such as a file imported to the wrong circuit."""
    from heatbound.operations import retract as operation
    from heatbound.runtime.settings import local_actor

    with opened(create=True) as database:
        stale = operation.retract(database, batch, local_actor(), reason)
        say(f"Retracted batch {batch}." + ("" if stale else " It had brought nothing new."))
        compute(database, stale)


def _show_table(entry: "RoutedTable", *, in_full: bool) -> None:
    from heatbound.operations.import_files import describe

    table = entry.table
    say(f"{entry.file_name}: {describe(table)} of {table.kind} → {entry.circuit}")
    for warning in table.warnings:
        warn(f"  {warning}")
    if not in_full:
        if left_out := [column.heading for column in table.columns if column.field is None]:
            say(f"  columns left out (--dry-run says why): {', '.join(left_out)}")
        return
    say_table(
        ("  column", "read as", "unit", "note"),
        [(f"  {c.heading}", c.field or "(left out)", c.unit or "", c.note) for c in table.columns],
    )
    for total in table.totals:
        verdict = "agrees with" if total.agrees else "DISAGREES with"
        say(f"  {total.heading}: our {total.ours:.10g} {verdict} the printed {total.printed:.10g}")
    for note in table.notes:
        if note not in table.warnings:
            say(f"  {note}")
    for rejected in table.rejected[:_REJECTIONS_SHOWN]:
        warn(f"  rejected: {rejected.reason}")


def show_receipt(receipt: "Receipt") -> None:
    rejected = receipt.rejected
    say(
        f"batch {receipt.batch}: {receipt.accepted} accepted, {receipt.duplicates} duplicates, "
        f"{receipt.conflicts} conflicts, {len(rejected)} rejected"
    )
    for rejection in rejected[:_REJECTIONS_SHOWN]:
        warn(f"  rejected: {rejection.reason}")
    if len(rejected) > _REJECTIONS_SHOWN:
        warn(f"  and {len(rejected) - _REJECTIONS_SHOWN} more; all are kept")
    if receipt.conflicts:
        warn(
            "  In a conflict the earlier reading stays in force; --replace --reason R overrules it."
        )
    if rejected and not (receipt.accepted or receipt.duplicates or receipt.conflicts):
        raise InputError("every reading was rejected")
