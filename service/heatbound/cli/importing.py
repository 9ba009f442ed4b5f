"""`heatbound import` and `heatbound retract`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from heatbound.cli import file_options
from heatbound.cli.installation import compute, opened
from heatbound.cli.new_file import write_new
from heatbound.cli.options import Reason
from heatbound.cli.output import progress, say, say_table, warn
from heatbound.errors import InputError

if TYPE_CHECKING:
    from heatbound.operations.import_report import TableReport
    from heatbound.operations.ingest import Receipt


def import_files(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    circuit: Annotated[
        str | None, Option(metavar="S/C", help="Without it, serial numbers route the rows.")
    ] = None,
    table: file_options.Table = None,
    meter: file_options.Serial = None,
    column_unit: file_options.ColumnUnits = None,
    mapping: file_options.MappingFile = None,
    save_mapping: Annotated[Path | None, Option(help="Only write a mapping, to be edited.")] = None,
    kind: file_options.Kind = None,
    stamp: file_options.Stamp = None,
    date_order: file_options.DateOrder = None,
    year: file_options.Year = None,
    timezone: Annotated[str | None, Option(help="The file's clock, if not the station's.")] = None,
    encoding: str | None = None,
    decimal: file_options.DecimalMark = None,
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
    from heatbound.operations import import_files as operation
    from heatbound.runtime.settings import local_actor
    from heatbound_collectors.files import draft_mapping

    replace_reason = operation.reason_to_replace(replace, reason)
    options = operation.import_options(
        column_unit,
        mapping,
        table=table,
        meter=meter,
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
        with operation.refusing(files[0].name):
            write_new(save_mapping, draft_mapping(files[0], options).encode())
        say(f"Wrote {save_mapping}. Check it, and import with --mapping. Nothing was stored.")
        return
    with opened(create=not dry_run) as database:
        router, tables = operation.FileRouter(database, circuit, options), []
        for path in files:
            with progress(f"Reading {path.name}") as show:
                tables += router.read(path, path.name, show)
        for entry in tables:
            _show_table(entry.report(), in_full=dry_run)
        if dry_run:
            say("Dry run: nothing was stored.")
            return
        with progress("Storing", sum(entry.table.rows for entry in tables)) as show:
            receipt, stale = operation.import_tables(
                database, tables, local_actor(), replace_reason, show
            )
        _show_receipt(receipt)
        compute(database, stale)


def retract(batch: int, reason: Reason) -> None:
    """Take a batch out of force: a file imported to the wrong circuit, or any correction."""
    from heatbound.operations import retract as operation
    from heatbound.runtime.settings import local_actor

    with opened(create=True) as database:
        outcome, stale = operation.retract(database, batch, local_actor(), reason)
        say(f"Retracted batch {batch}." + ("" if stale else " It had brought nothing new."))
        for advice in outcome.advice:
            warn(f"  {advice}")
        compute(database, stale)


def _show_table(table: "TableReport", *, in_full: bool) -> None:
    say(f"{table.file}: {table.label} of {table.kind} → {table.circuit}")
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
        say(f"  {note}")
    for cause in table.rejections:
        warn(f"  rejected: {cause}")
    if more := table.rejected_rows - len(table.rejections):
        warn(f"  and {more} more")


def _show_receipt(receipt: "Receipt") -> None:
    from heatbound.operations.import_report import REJECTIONS_SHOWN

    rejected = receipt.rejected
    say(
        f"batch {receipt.batch}: {receipt.accepted} accepted, {receipt.duplicates} duplicates, "
        f"{receipt.conflicts} conflicts, {len(rejected)} rejected"
    )
    for rejection in rejected[:REJECTIONS_SHOWN]:
        warn(f"  rejected: {rejection.reason}")
    if len(rejected) > REJECTIONS_SHOWN:
        warn(f"  `heatbound list rejected --batch {receipt.batch}` shows them all.")
    if receipt.conflicts:
        warn(
            "  In a conflict the earlier reading stays in force. `heatbound list conflicts` shows "
            "them, and --replace --reason R overrules them."
        )
    if rejected and not (receipt.accepted or receipt.duplicates or receipt.conflicts):
        raise InputError("every reading was rejected")
