"""The list of alerts, and what dispatchers do about them."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.alerts import wording
from heatbound.alerts.kinds import SEVERITIES
from heatbound.errors import ConflictError, NotFoundError
from heatbound.operations.alert_ledger import checked_text
from heatbound.operations.detection import start_afresh
from heatbound.operations.lookup import circuit_named, station_named
from heatbound.operations.paging import Page, RowId, is_row_id, page_of, place_of
from heatbound.site.alerting import Kind, Language, Severity
from heatbound.site.calendar import HOUR
from heatbound.store import deliveries
from heatbound.store.alerts import Action, State, StoredAlert
from heatbound.store.database import Database, Transaction

Cause = Literal["repaired", "meter_error", "normal", "other"]

# These say that the new level is not a loss, so a rule that learns must learn it.
_ACCEPTING: tuple[Cause, ...] = ("meter_error", "normal")
_LEARNING: tuple[Kind, ...] = ("imbalance_shift", "night_draw")


class Alert(BaseModel):
    """Its times are the data's, not the server's."""

    id: int
    kind: str
    severity: Severity
    station: str | None = Field(description="Null for a link that serves several stations")
    circuit: str | None = Field(description="Null for a link or a zone")
    subject: str | None = Field(description="`meter ID`, `link URL`, `zone ID` or `circuit S/C`")
    state: State
    started: datetime
    detected: datetime
    ended: datetime | None
    acknowledged: datetime | None
    cause: str | None = Field(description="If a dispatcher closed it")
    withdrawn: bool = Field(description="Later data shows that there was no such episode")
    silenced: bool
    summary: str
    evidence: dict[str, Any]


class Entry(BaseModel):
    at: datetime
    actor: str
    action: str
    text: str | None


class AlertWithHistory(Alert):
    history: list[Entry]


def list_alerts(
    database: Database,
    station: str | None,
    state: State | None,
    cursor: str | None,
    limit: int,
    kind: Kind | None = None,
) -> Page[Alert]:
    with database.read() as transaction:
        if station is not None:
            station_named(transaction, station)
        after = place_of(cursor, RowId) or 0
        found = store.alerts.page(
            transaction, station=station, state=state, kind=kind, after=after, limit=limit + 1
        )
        silenced = deliveries.silenced(transaction, [a.id for a in found], datetime.now(UTC))
    return page_of(found, limit, lambda a: a.id, lambda a: served(a, silenced=a.id in silenced))


def get_alert(database: Database, alert_id: int) -> AlertWithHistory:
    with database.read() as transaction:
        return _with_history(transaction, alert_id)


def acknowledge(
    database: Database, alert_id: int, actor: str, text: str | None
) -> AlertWithHistory:
    """Stops the reminders. The first acknowledgement's time stands."""

    def change(transaction: Transaction, alert: StoredAlert, now: datetime) -> None:
        store.alerts.revise(transaction, alert.id, acknowledged_at=alert.acknowledged_at or now)

    return _act(database, alert_id, actor, "acknowledged", text, change)


def comment(database: Database, alert_id: int, actor: str, text: str) -> AlertWithHistory:
    return _act(database, alert_id, actor, "commented", checked_text(text), lambda *_: None)


def close(
    database: Database, alert_id: int, actor: str, cause: Cause, text: str | None
) -> AlertWithHistory:
    """Its episode raises no other alert, unless it was said to be repaired and goes on."""

    def change(transaction: Transaction, alert: StoredAlert, now: datetime) -> None:
        if alert.cause:
            raise ConflictError(f"alert {alert.id} is already closed, as {alert.cause}")
        at = now
        if alert.subject is None:
            circuit = circuit_named(transaction, f"{alert.station}/{alert.circuit}")
            extent = store.hours.extent(transaction, circuit.id)
            at = max(alert.episode.detected, extent[1] + HOUR) if extent else now
            if alert.kind in _LEARNING and cause in _ACCEPTING and not alert.episode.settled:
                start_afresh(transaction, circuit, at, actor, f"alert {alert.id}: {cause}")
        acknowledged = alert.acknowledged_at or now
        store.alerts.revise(
            transaction, alert.id, closed_at=at, cause=cause, acknowledged_at=acknowledged
        )
        if alert.announced and not alert.ended:
            store.alerts.announce(transaction, alert.id, "closed", now)

    return _act(database, alert_id, actor, f"closed as {cause}", text, change)


def served(alert: StoredAlert, language: Language = "en", *, silenced: bool = False) -> Alert:
    episode, zone = alert.episode, ZoneInfo(alert.timezone)
    place = wording.place(alert.station, alert.circuit, alert.subject, language)
    details = wording.details(alert.kind, episode.evidence, language)
    return Alert(
        id=alert.id,
        kind=alert.kind,
        severity=SEVERITIES[alert.kind],
        station=alert.station,
        circuit=alert.circuit,
        subject=alert.subject,
        state="ended" if alert.ended else "open",
        started=episode.started.astimezone(zone),
        detected=episode.detected.astimezone(zone),
        ended=alert.ended and alert.ended.astimezone(zone),
        acknowledged=alert.acknowledged_at and alert.acknowledged_at.astimezone(zone),
        cause=alert.cause,
        withdrawn=alert.withdrawn,
        silenced=silenced,
        summary=f"{wording.title(alert.kind, language)}: {place}. {details}".strip(),
        evidence=episode.evidence,
    )


def _act(
    database: Database,
    alert_id: int,
    actor: str,
    action: str,
    text: str | None,
    change: Callable[[Transaction, StoredAlert, datetime], None],
) -> AlertWithHistory:
    note = checked_text(text) if text else None

    def work(transaction: Transaction) -> AlertWithHistory:
        now = datetime.now(UTC)
        deliveries.lock_alerts(transaction)
        change(transaction, _numbered(transaction, alert_id), now)
        store.alerts.log(transaction, alert_id, Action(now, actor, action, note))
        return _with_history(transaction, alert_id)

    return database.write(work)


def _numbered(transaction: Transaction, alert_id: int) -> StoredAlert:
    found = store.alerts.by_id(transaction, [alert_id]) if is_row_id(alert_id) else {}
    if not found:
        raise NotFoundError(f"there is no alert {alert_id}")
    return found[alert_id]


def _with_history(transaction: Transaction, alert_id: int) -> AlertWithHistory:
    alert = _numbered(transaction, alert_id)
    silenced = bool(deliveries.silenced(transaction, [alert_id], datetime.now(UTC)))
    history = [Entry(**action._asdict()) for action in store.alerts.actions(transaction, alert_id)]
    return AlertWithHistory(**dict(served(alert, silenced=silenced)), history=history)
