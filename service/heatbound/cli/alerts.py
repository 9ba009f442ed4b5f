"""`heatbound alerts`."""

from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from heatbound.cli.installation import compute, opened
from heatbound.cli.output import say, say_table
from heatbound.errors import HeatboundError, InputError

if TYPE_CHECKING:
    from heatbound.operations.alerts import Alert
    from heatbound.operations.detection import Leak

commands = typer.Typer(help="Alerts and their delivery.", no_args_is_help=True)

_Number = Annotated[int, typer.Argument(metavar="ID")]
_Note = Annotated[str | None, typer.Option("--comment", help="Kept in the alert's history.")]
_Reason = Annotated[str, typer.Option(help="Kept with your name.")]


def register(app: typer.Typer) -> None:
    app.add_typer(commands, name="alerts")


@commands.command("list")
def list_all(
    station: Annotated[str | None, typer.Option()] = None,
    state: Annotated[Literal["open", "ended"] | None, typer.Option()] = None,
    as_json: Annotated[bool, typer.Option("--json", help="As the route serves them.")] = False,
) -> None:
    """List alerts in the order in which they were raised."""
    from heatbound.operations.alerts import list_alerts

    with opened(create=False) as database:
        page = list_alerts(database, station, state, None, 2**31)
    if as_json:
        say(page.model_dump_json())
    elif not page.items:
        say("No alerts.")
    else:
        rows = [
            (str(a.id), a.kind, _state(a), _time(a.started), _time(a.ended), a.summary)
            for a in page.items
        ]
        say_table(("id", "kind", "state", "started", "ended", "summary"), rows, ">")


@commands.command()
def show(alert_id: _Number) -> None:
    """Show an alert's evidence and history."""
    from heatbound.operations.alerts import get_alert

    with opened(create=False) as database:
        alert = get_alert(database, alert_id)
    say(alert.summary)
    times = {name: _time(getattr(alert, name)) for name in ("started", "detected", "ended")}
    facts = {**times, **alert.evidence}
    say_table(
        ("state", _state(alert)), [(k, str(v)) for k, v in facts.items() if v not in (None, "")]
    )
    for entry in alert.history:
        at = _time(entry.at.astimezone(alert.started.tzinfo))
        say(f"{at} {entry.actor} {entry.action}" + (f": {entry.text}" if entry.text else ""))


@commands.command()
def ack(
    alert_ids: Annotated[list[int], typer.Argument(metavar="ID...")], note: _Note = None
) -> None:
    """Acknowledge alerts, which stops their reminders."""
    from heatbound.operations.alerts import acknowledge
    from heatbound.runtime.settings import local_actor

    with opened(create=False) as database:
        for alert_id in alert_ids:
            alert = acknowledge(database, alert_id, local_actor(), note)
            say(f"Acknowledged {alert.id}. {alert.summary}")


@commands.command()
def comment(alert_id: _Number, text: str) -> None:
    """Add to an alert's history."""
    from heatbound.operations import alerts
    from heatbound.runtime.settings import local_actor

    with opened(create=False) as database:
        say(f"Commented on {alerts.comment(database, alert_id, local_actor(), text).id}.")


@commands.command()
def close(
    alert_id: _Number,
    cause: Annotated[Literal["repaired", "meter_error", "normal", "other"], typer.Option()],
    note: _Note = None,
) -> None:
    """End an alert. With meter_error or normal, a rule that learns starts afresh."""
    from heatbound.operations import alerts
    from heatbound.runtime.settings import local_actor

    with opened(create=False) as database:
        alert = alerts.close(database, alert_id, local_actor(), cause, note)
    say(f"Closed {alert.id} as {cause}.")


@commands.command()
def silence(
    where: Annotated[str, typer.Argument(help="STATION, STATION/CIRCUIT, or * for everything.")],
    length: Annotated[str, typer.Option("--for", help="Such as 8h or 2d.")],
    reason: _Reason,
    kind: Annotated[str | None, typer.Option(help="Only alerts of this kind.")] = None,
) -> None:
    """Hold back notifications during maintenance."""
    from heatbound.alerts.kinds import KINDS
    from heatbound.operations.silences import NewSilence, add_silence
    from heatbound.runtime.settings import local_actor
    from heatbound_collectors.config import duration_s

    try:
        end = datetime.now(UTC) + timedelta(seconds=duration_s(length))
    except ValueError as error:
        raise InputError(f"--for: {error}") from None
    if kind not in (None, *KINDS):
        raise InputError(f"--kind: expected one of {', '.join(KINDS)}")
    scope = dict(zip(("station", "circuit"), where.split("/", 1), strict=False))
    fields = {"kind": kind, "end": end, "reason": reason, **({} if where == "*" else scope)}
    with opened(create=False) as database:
        added = add_silence(database, NewSilence.model_validate(fields), local_actor())
    say(f"Silence {added.id} holds until {_time(added.end)} UTC.")


@commands.command("silences")
def show_silences() -> None:
    """List the silences that hold now, or will."""
    from heatbound.operations.silences import list_silences

    with opened(create=False) as database:
        silences = list_silences(database, None, 2**31).items
    rows = [
        (
            *(str(s.id), "/".join(filter(None, (s.station, s.circuit))) or "*", s.kind or "*"),
            *(_time(s.start), _time(s.end), s.reason),
        )
        for s in silences
    ]
    if rows:
        say_table(("id", "where", "kind", "from (UTC)", "until (UTC)", "reason"), rows, ">")
    else:
        say("No silences.")


@commands.command()
def unsilence(silence_id: _Number) -> None:
    """End a silence now."""
    from heatbound.operations.silences import end_silence

    with opened(create=False) as database:
        say(f"Silence {end_silence(database, silence_id).id} has ended.")


@commands.command()
def relearn(
    circuit: Annotated[str, typer.Argument(metavar="STATION/CIRCUIT")],
    reason: _Reason,
    since: Annotated[str | None, typer.Option("--from", help="Default: the data's end.")] = None,
) -> None:
    """Forget a circuit's normal mismatch and night-time draw, and learn them anew."""
    from heatbound.operations import detection
    from heatbound.runtime.settings import local_actor

    with opened(create=False) as database:
        compute(database, [detection.relearn(database, circuit, since, local_actor(), reason).id])
    say(f"{circuit} starts afresh.")


@commands.command("detection")
def show_detection(station: str) -> None:
    """Show the smallest leak that each circuit of a station could now detect."""
    from heatbound.operations.detection import station_detection

    with opened(create=False) as database:
        circuits = station_detection(database, station).circuits
    rows = [(c.circuit, c.state, _leak(c.within_24_h), _leak(c.within_72_h)) for c in circuits]
    say_table(("circuit", "state", "within 24 h", "within 72 h"), rows)


@commands.command("test")
def try_targets(
    names: Annotated[list[str] | None, typer.Argument(metavar="[TARGET...]")] = None,
) -> None:
    """Send a test message to these targets, or to all."""
    from heatbound.operations.notify import targets_named
    from heatbound.operations.send import DeliveryError, compose, send

    with opened(create=False) as database:
        targets = targets_named(database, names or [])
    failures = []
    for target in targets:
        try:
            send(target, compose(target, []))
            say(f"{target.id}: sent")
        except DeliveryError as error:
            failures.append(f"{target.id}: {error}")
    if failures:
        raise HeatboundError("\n".join(failures))


def _state(alert: "Alert") -> str:
    if alert.withdrawn or alert.cause:
        return "withdrawn" if alert.withdrawn else f"closed ({alert.cause})"
    notes = ["acknowledged"] * bool(alert.acknowledged) + ["silenced"] * alert.silenced
    return ", ".join([alert.state, *notes])


def _time(moment: datetime | None) -> str:
    return f"{moment:%Y-%m-%d %H:%M}" if moment else ""


def _leak(leak: "Leak | None") -> str:
    return f"{leak.percent_of_supply:.2f} % ({leak.rate_t_h:.2g} t/h)" if leak else ""
