"""`heatbound correct`. Each correction is a batch, which `heatbound retract` undoes."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from heatbound.cli import audit
from heatbound.cli.installation import compute, opened
from heatbound.cli.options import End, Reason, Start
from heatbound.cli.output import say, warn
from heatbound.errors import InputError

if TYPE_CHECKING:
    from heatbound.operations.corrections.entry import Corrected, Request
    from heatbound.store.database import Database

correct = typer.Typer(help="Put stored data right; `retract` undoes it.", no_args_is_help=True)

Circuit = Annotated[str, Argument(metavar="S/C")]
Counts = Annotated[
    list[str], Option(metavar="FIELD=VALUE", help="Such as heat_total_gj=96.1Gcal; repeat it.")
]

_ASSIGNMENT = re.compile(r"(\w+)=\s*([-+]?[0-9]*\.?[0-9]+)\s*([A-Za-z]*)")


def register(app: typer.Typer) -> None:
    app.add_typer(audit.app, name="list")
    app.add_typer(correct, name="correct")


@correct.command()
def reading(
    circuit: Circuit,
    values: Annotated[list[str], Argument(metavar="FIELD=VALUE...")],
    start: Annotated[str, Option("--start", "--time", help="A record's start; a snapshot's time.")],
    reason: Reason,
    end: Annotated[str | None, Option(help="Where several readings begin then.")] = None,
    meter: Annotated[str | None, Option(help="Where several readings begin then.")] = None,
) -> None:
    """Overrule some values of a stored reading."""
    from heatbound.operations.corrections.replace import Replacement, replace_reading

    which = {"circuit": circuit, "start": start, "end": end, "meter": meter}
    _enter(replace_reading, Replacement, **which, values=_figures(values), reason=reason)


@correct.command()
def conflicts(
    circuit: Circuit,
    start: Start,
    keep: Annotated[str, Option(metavar="stored|latest|BATCH", help="Whose values hold.")],
    reason: Reason,
    end: Annotated[str | None, Option(help="Without it, only what begins at --start.")] = None,
) -> None:
    """Decide the conflicts of one moment, or of a range, for one side."""
    from heatbound.operations.corrections.replace import Resolution, resolve_conflicts

    if not re.fullmatch(r"stored|latest|[1-9][0-9]{0,17}", keep):
        raise InputError("--keep takes stored, latest or a batch's number")
    side = int(keep) if keep.isdecimal() else keep
    which = {"circuit": circuit, "start": start, "end": end}
    _enter(resolve_conflicts, Resolution, **which, keep=side, reason=reason)


@correct.command()
def swap(
    circuit: Circuit,
    old_meter: Annotated[str, Option(metavar="SERIAL")],
    removed: Annotated[str, Option(metavar="TIME")],
    closing: Counts,
    new_meter: Annotated[str, Option(metavar="SERIAL")],
    opening: Counts,
    reason: Reason,
    installed: Annotated[str | None, Option(metavar="TIME", help="If not at once.")] = None,
) -> None:
    """Enter the old meter's closing counts and the new one's opening counts."""
    from heatbound.operations.corrections.swap import Swap, enter_swap

    old = {"old_meter": old_meter, "removed": removed, "closing": _figures(closing)}
    new = {"new_meter": new_meter, "installed": installed, "opening": _figures(opening)}
    _enter(enter_swap, Swap, circuit=circuit, **old, **new, reason=reason)


@correct.command()
def leak(
    circuit: Circuit,
    start: Start,
    end: End,
    mass_t: Annotated[float, Option(help="All that was lost in that time.")],
    reason: Reason,
) -> None:
    """Declare a mass of water as lost, spread evenly over a time."""
    from heatbound.operations.corrections.notes import Leak, declare_leak

    _enter(declare_leak, Leak, circuit=circuit, start=start, end=end, mass_t=mass_t, reason=reason)


@correct.command()
def mark(
    kind: Annotated[Literal["invalid", "shut_off"], Argument(metavar="invalid|shut_off")],
    start: Start,
    end: End,
    reason: Reason,
    circuits: Annotated[
        list[str] | None, Argument(metavar="[S/C|S]...", help="A station means all its circuits.")
    ] = None,
    source: Annotated[str | None, Option(help="Every circuit that this heat source feeds.")] = None,
) -> None:
    """Mark a time as invalid or as shut off, for one circuit or many."""
    from heatbound.operations.corrections.notes import Mark, mark_time

    which = {"circuits": circuits or [], "source": source, "start": start, "end": end}
    _enter(mark_time, Mark, kind=kind, **which, reason=reason)


@correct.command("cold-water")
def cold_water(
    source: Annotated[str, Argument(help="As in the stations' `source`.")],
    month: Annotated[str, Option(metavar="YYYY-MM")],
    temp_c: Annotated[float, Option()],
    reason: Reason,
) -> None:
    """Enter a month's cold-water temperature for all the stations of a heat source."""
    from heatbound.operations.corrections.notes import ColdWaterMonth, enter_cold_water

    _enter(
        enter_cold_water, ColdWaterMonth, source=source, month=month, temp_c=temp_c, reason=reason
    )


@correct.command()
def retry(
    reason: Reason,
    batch: Annotated[int | None, Option(help="Only what was rejected in this batch.")] = None,
) -> None:
    """Store the readings that were rejected for a circuit which now exists."""
    from heatbound.operations.corrections.rejects import Retry, retry_rejects

    _enter(retry_rejects, Retry, batch=batch, reason=reason)


def _enter(
    operation: "Callable[[Database, Any, str], Corrected]", form: "type[Request]", **fields: object
) -> None:
    from pydantic import ValidationError

    from heatbound.runtime.settings import local_actor
    from heatbound.site.file import describe, dotted

    try:
        request = form.model_validate(fields)
    except ValidationError as error:
        path, cause = describe(error.errors()[0])
        raise InputError(f"--{dotted(path).replace('_', '-')}: {cause}") from None
    with opened(create=True) as database:
        outcome, stale = operation(database, request, local_actor())
        say(f"batch {outcome.batch}: {outcome.summary}")
        for advice in outcome.advice:
            warn(f"  {advice}")
        compute(database, stale)


def _figures(assignments: Sequence[str]) -> dict[str, float]:
    """Heat may be typed in the unit that the meter shows.

    >>> _figures(["heat_total_gj=10MWh", "volume_total_m3=2.5"])
    {'heat_total_gj': 36.0, 'volume_total_m3': 2.5}
    """
    from heatbound_collectors.units import GJ_PER

    figures = {}
    for text in assignments:
        found = _ASSIGNMENT.fullmatch(text.strip())
        if not found:
            raise InputError(f"expected FIELD=NUMBER, with a decimal point, not {text!r}")
        name, number, unit = found.groups()
        if unit and not (name.endswith("_gj") and unit in GJ_PER):
            raise InputError(f"{text!r}: only heat takes a unit, one of {', '.join(GJ_PER)}")
        if name in figures:
            raise InputError(f"{name} is given twice")
        figures[name] = float(Decimal(number) * GJ_PER[unit or "GJ"])
    return figures
