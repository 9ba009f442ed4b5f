"""`heatbound list`: what came in, what was not used, and who changed what."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from heatbound.cli.installation import opened
from heatbound.cli.options import OptionalEnd, OptionalStart
from heatbound.cli.output import say, say_table, warn

if TYPE_CHECKING:
    from heatbound.operations.corrections.history import ReadingHistory
    from heatbound.operations.paging import Page
    from heatbound.store.audit import StoredBatch
    from heatbound.store.database import Database

app = typer.Typer(
    help="Batches, conflicts, unused input, and who changed what.", no_args_is_help=True
)

AnyCircuit = Annotated[str | None, Argument(metavar="[S/C]", help="Without it, all circuits.")]
Limit = Annotated[int, Option(min=1, max=1_000_000)]
AsJson = Annotated[bool, Option("--json", help="The body of the route, with every field.")]

_RAW_SHOWN = 100
_NOT_VALUES = ("circuit", "meter", "start", "end", "time", "resolution")


@app.command()
def batches(
    circuit: AnyCircuit = None,
    source: Annotated[str | None, Option(help="Such as file, mqtt or swap.")] = None,
    corrections: Annotated[
        bool, Option("--corrections", help="Only corrections and retractions.")
    ] = False,
    limit: Limit = 50,
    as_json: AsJson = False,
) -> None:
    """Deliveries of readings, and corrections, newest first."""
    from heatbound.operations.corrections.logs import BatchEntry, list_batches

    def rows(entry: BatchEntry) -> Iterator[Sequence[object]]:
        batch, circuits = entry.batch, entry.circuits
        named = ", ".join(circuits[:2]) + (", …" if circuits[2:] else "")
        yield batch.id, batch.received_at, batch.actor, batch.source, named, batch.reason
        if taken := batch.retracted:
            yield None, taken.at, taken.actor, "retracted", None, taken.reason

    _show(
        lambda database: list_batches(database, circuit, source, corrections, None, limit),
        ("batch", "when", "who", "what", "circuits", "why"),
        rows,
        as_json,
    )


@app.command()
def conflicts(
    circuit: AnyCircuit = None,
    start: OptionalStart = None,
    end: OptionalEnd = None,
    limit: Limit = 50,
    as_json: AsJson = False,
) -> None:
    """Readings that came again with other values. Only the disputed values are shown."""
    _show_histories((circuit, start, end), limit, as_json, only_conflicts=True)


@app.command()
def history(
    circuit: Annotated[str, Argument(metavar="S/C")],
    start: OptionalStart = None,
    end: OptionalEnd = None,
    limit: Limit = 50,
    as_json: AsJson = False,
) -> None:
    """Every arrival of each reading, with its batch and whether it is in force."""
    _show_histories((circuit, start, end), limit, as_json, only_conflicts=False)


@app.command("set-aside")
def set_aside(
    circuit: AnyCircuit = None,
    start: OptionalStart = None,
    end: OptionalEnd = None,
    limit: Limit = 50,
    as_json: AsJson = False,
) -> None:
    """Values that the hours do not use: impossible ones, and counters' glitches and jumps."""
    from heatbound.operations.corrections.scope import Scope
    from heatbound.operations.corrections.set_aside import list_set_aside

    _show(
        lambda database: list_set_aside(database, Scope(circuit, start, end), None, limit),
        ("circuit", "start", "meter", "field", "value", "cause"),
        lambda e: [(e.circuit, e.start.isoformat(), e.meter, e.field, e.value, e.cause)],
        as_json,
    )


@app.command()
def rejected(
    batch: Annotated[int | None, Option(min=1, max=2**62)] = None,
    limit: Limit = 50,
    as_json: AsJson = False,
) -> None:
    """Input that gave no reading and has not been retried, oldest first."""
    from heatbound.operations.corrections.rejects import list_rejects

    _show(
        lambda database: list_rejects(database, batch, None, limit),
        ("batch", "when", "from", "cause", "input"),
        lambda e: [(e.batch, e.received_at, e.origin or e.actor, e.reason, e.raw[:_RAW_SHOWN])],
        as_json,
    )


@app.command()
def notes(circuit: AnyCircuit = None, limit: Limit = 50, as_json: AsJson = False) -> None:
    """The leaks, marked times and cold-water temperatures in force, newest first."""
    from heatbound.operations.corrections.logs import list_notes

    _show(
        lambda database: list_notes(database, circuit, None, limit),
        ("batch", "kind", "for", "start", "end", "value", "who and why"),
        lambda e: [
            (e.batch.id, e.kind, e.circuit or e.source, e.start, e.end, e.value, _author(e.batch))
        ],
        as_json,
    )


@app.command()
def changes(
    subject: Annotated[str | None, Argument(help="Any part of it, such as an id.")] = None,
    limit: Limit = 50,
    as_json: AsJson = False,
) -> None:
    """The log of changes to the settings, newest first."""
    from heatbound.operations.corrections.logs import list_changes

    _show(
        lambda database: list_changes(database, subject, None, limit),
        ("when", "who", "subject", "holds from", "details"),
        lambda e: [(e.at, e.actor, e.subject, e.since or "always", "; ".join(e.details))],
        as_json,
    )


def _show_histories(
    scope: Sequence[str | None], limit: int, as_json: bool, *, only_conflicts: bool
) -> None:
    from heatbound.operations.corrections.history import list_histories
    from heatbound.operations.corrections.scope import Scope

    _show(
        lambda db: list_histories(db, Scope(*scope), None, limit, only_conflicts=only_conflicts),
        ("circuit", "start", "end", "meter", "batch", "from", "state", "values"),
        lambda entry: _arrivals(entry, only_conflicts),
        as_json,
    )


def _show(
    fetch: "Callable[[Database], Page[Any]]",
    headings: Sequence[str],
    rows: Callable[[Any], Iterable[Sequence[object]]],
    as_json: bool,
) -> None:
    with opened(create=False) as database:
        page = fetch(database)
    if as_json:
        typer.echo(page.model_dump_json(indent=2).encode())
    elif page.items:
        say_table(headings, [list(map(_cell, row)) for item in page.items for row in rows(item)])
    else:
        say("None.")
    if page.next:
        warn("There are more: raise --limit.")


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return "" if value is None else str(value)


def _arrivals(entry: "ReadingHistory", only_disputed: bool) -> Iterator[Sequence[object]]:
    disputed = {name for arrival in entry.arrivals for name in arrival.differs_in}
    first = entry.arrivals[0].reading
    start = first.get("start") or first["time"]
    identity = first["circuit"], start, first.get("end"), first.get("meter")
    for arrival in entry.arrivals:
        values = " ".join(
            f"{name}={value}"
            for name, value in arrival.reading.items()
            if name in disputed or not (only_disputed or name in _NOT_VALUES)
        )
        yield *identity, arrival.batch.id, _author(arrival.batch), arrival.state, values
        identity = None, None, None, None


def _author(batch: "StoredBatch") -> str:
    return f"{batch.actor}: {batch.reason or batch.source}"
