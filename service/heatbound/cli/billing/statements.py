"""`heatbound statement`."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar, get_args

import typer
from typer import Argument, Option

from heatbound.cli.installation import compute, opened
from heatbound.cli.options import AsJson, OptionalEnd, OptionalStart, Output, Reason
from heatbound.cli.output import progress, say, say_table, warn
from heatbound.errors import HeatboundError, InputError

if TYPE_CHECKING:
    from heatbound.billing.statement import Content
    from heatbound.operations.close_month import Closing, ClosingRequest
    from heatbound.store.database import Database

app = typer.Typer(help="Billing statements.", no_args_is_help=True, rich_markup_mode=None)

Id = Annotated[int, Argument(metavar="ID")]
Month = Annotated[str | None, Option(help="The contract's billing period, as 2026-01.")]
Form = Literal["table", "json", "csv", "xlsx", "pdf"]
FlatForm = Literal["csv", "xlsx"]
_FORMAT_HELP = "If not the one that the output file's name ends in."
Format = Annotated[Form | None, Option("--format", help=_FORMAT_HELP)]
Language = Annotated[Literal["en", "ru"] | None, Option(help="If not the contract's.")]
F = TypeVar("F", bound=str)


@app.command()
def issue(
    station: Annotated[str | None, Argument()] = None,
    month: Month = None,
    start: OptionalStart = None,
    end: OptionalEnd = None,
    every: Annotated[bool, Option("--all", help="Every station that is ready.")] = False,
    accept: Annotated[
        list[str] | None,
        Option(
            help="With --all, issue in spite of this: missing_hours, conflict, "
            "verification_expired, open_leak or incomplete."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Issue a station's statement, or close a month for all. It is safe to run again."""
    from heatbound.operations import issue_statement, statements
    from heatbound.runtime.settings import local_actor

    if every and not (station or start or end) and month:
        _close_month(_closing_request(month, accept or []), as_json)
        return
    if every or accept or station is None:
        raise InputError("give a station and its period, or --month with --all")
    request = issue_statement.StatementRequest(station=station, month=month, start=start, end=end)
    with opened(create=True) as database:
        _catch_up(database, [station])
        stored, is_new = issue_statement.issue(database, request, local_actor())
    document = statements.served(stored)
    _emit(statements.parsed(document), "json" if as_json else "table", None, None, document)
    if not is_new:
        warn(f"Nothing has changed, so statement {stored.id} stands.")


def _closing_request(month: str, accept: list[str]) -> "ClosingRequest":
    from heatbound.billing.inputs import checked_month
    from heatbound.operations.close_month import ClosingRequest, Obstacle

    kinds = [kind.strip().replace("-", "_") for text in accept for kind in text.split(",")]
    if unknown := set(kinds) - set(get_args(Obstacle)):
        raise InputError(f"--accept takes {', '.join(get_args(Obstacle))}, not {min(unknown)}")
    return ClosingRequest.model_validate({"month": checked_month(month), "accept": kinds})


def _catch_up(database: "Database", stations: list[str] | None) -> None:
    from heatbound import store

    with database.read() as transaction:
        ids = [circuit.id for circuit in store.site.circuits(transaction, stations)]
        waiting = set(store.stale.marks(transaction, ids))
    try:
        compute(database, waiting)
    except HeatboundError as error:
        # Those stations stay pending, and must not hold up the others.
        warn(str(error))


def _close_month(request: "ClosingRequest", as_json: bool) -> None:
    from heatbound import store
    from heatbound.operations.close_month import close_station
    from heatbound.operations.paging import Page
    from heatbound.runtime.settings import local_actor

    closings: list[Closing] = []
    with opened(create=True) as database:
        _catch_up(database, None)
        with database.read() as transaction:
            stations = store.site.stations(transaction)
        with progress(f"Closing {request.month}", len(stations)) as show:
            for station in stations:
                closings.append(close_station(database, station.id, request, local_actor()))
                show(len(closings))
    if as_json:
        print(Page(items=closings, next=None).model_dump_json(indent=2))
        return
    held = [(c.station, r.circuit or "", r.kind, r.detail) for c in closings for r in c.reasons]
    if held:
        say_table(("not ready", "circuit", "why", ""), held)
    counts = Counter(closing.outcome for closing in closings)
    say(
        f"{request.month}: {counts['issued']} issued, {counts['revised']} revised, "
        f"{counts['unchanged']} unchanged, {counts['not_ready']} not ready"
    )
    if any(kind != "refused" for _, _, kind, _ in held):
        say("Mend these and run it again, or issue them as they are with --accept WHY.")


@app.command()
def preview(
    station: str,
    month: Month = None,
    start: OptionalStart = None,
    end: OptionalEnd = None,
    form: Format = None,
    language: Language = None,
    output: Output = None,
) -> None:
    """What a statement would hold now. Nothing is stored."""
    from heatbound.operations import issue_statement

    request = issue_statement.StatementRequest(station=station, month=month, start=start, end=end)
    with opened(create=False) as database:
        content = issue_statement.preview(database, request)
    _emit(content, form, language, output, content.model_dump_json().encode())


@app.command()
def show(
    statement: Id, form: Format = None, language: Language = None, output: Output = None
) -> None:
    """An issued statement."""
    from heatbound.operations import statements

    with opened(create=False) as database:
        document = statements.get_statement(database, statement)
    _emit(statements.parsed(document), form, language, output, document)


@app.command("list")
def list_statements(station: Annotated[str | None, Argument()] = None, month: Month = None) -> None:
    """Statements in order of issue."""
    from heatbound.cli.billing.text import say_list
    from heatbound.operations.statements import every_statement

    with opened(create=False) as database:
        say_list(every_statement(database, station, month, None))


@app.command()
def export(
    month: Annotated[str, Option(help="As 2026-01.")],
    form: Annotated[FlatForm | None, Option("--format", help=_FORMAT_HELP)] = None,
    output: Output = None,
) -> None:
    """One row for each of a month's statements that is neither superseded nor void."""
    from heatbound.billing.forms.flat import flat_file
    from heatbound.operations.statements import every_statement

    form = form or _form_of(output, get_args(FlatForm))
    with opened(create=False) as database:
        _write(flat_file(every_statement(database, None, month, "standing"), form), form, output)


@app.command()
def evidence(statement: Id, output: Output = None) -> None:
    """A statement's evidence, as a zip for `heatbound audit`."""
    from heatbound.operations.statements import get_evidence

    with opened(create=False) as database:
        _write(get_evidence(database, statement), "zip", output)


@app.command()
def void(statement: Id, reason: Reason) -> None:
    """Void a statement that was issued in error. It stays readable, and frees its period."""
    from heatbound.operations.statements import void_statement
    from heatbound.runtime.settings import local_actor

    with opened(create=True) as database:
        void_statement(database, statement, local_actor(), reason)
    say(f"Statement {statement} is void.")


def _emit(
    content: "Content",
    form: Form | None,
    language: str | None,
    output: Path | None,
    document: bytes,
) -> None:
    import msgspec

    from heatbound.billing.forms import render
    from heatbound.cli.billing.text import statement_text

    form = form or _form_of(output, get_args(Form))
    if form == "table":
        _write(statement_text(content, language or "en").encode(), form, output)
    elif form == "json":
        _write(msgspec.json.format(document) + b"\n", form, output)
    else:
        _write(render(content, form, language), form, output)


def _form_of(output: Path | None, forms: tuple[F, ...]) -> F:
    """The one that the file's name ends in, or else the first."""
    suffix = output.suffix[1:].lower() if output else None
    return next((form for form in forms if form == suffix), forms[0])


def _write(content: bytes, form: str, output: Path | None) -> None:
    if output:
        output.write_bytes(content)
    elif form in ("xlsx", "pdf", "zip") and sys.stdout.isatty():
        raise InputError(f"that cannot be shown here; give --output FILE.{form}")
    else:
        typer.echo(content, nl=False)
