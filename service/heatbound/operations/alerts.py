"""The list of alerts."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.operations.lookup import station_named
from heatbound.operations.paging import Page, RowId, page_of, place_of
from heatbound.store.alerts import State, StoredAlert
from heatbound.store.database import Database


class Alert(BaseModel):
    """Its times are the data's, not the server's."""

    id: int
    kind: str
    station: str
    circuit: str
    state: State
    started: datetime
    detected: datetime
    ended: datetime | None
    acknowledged: datetime | None
    withdrawn: bool = Field(description="Later data shows that there was no such episode")
    evidence: dict[str, Any]


def list_alerts(
    database: Database, station: str | None, state: State | None, cursor: str | None, limit: int
) -> Page[Alert]:
    with database.read() as transaction:
        if station is not None:
            station_named(transaction, station)
        after = place_of(cursor, RowId) or 0
        found = store.alerts.page(
            transaction, station=station, state=state, after=after, limit=limit + 1
        )
    return page_of(found, limit, lambda alert: alert.id, _served)


def _served(alert: StoredAlert) -> Alert:
    episode, zone = alert.episode, ZoneInfo(alert.timezone)
    return Alert(
        id=alert.id,
        kind=alert.kind,
        station=alert.station,
        circuit=alert.circuit,
        state="ended" if episode.ended else "open",
        started=episode.started.astimezone(zone),
        detected=episode.detected.astimezone(zone),
        ended=episode.ended and episode.ended.astimezone(zone),
        acknowledged=alert.acknowledged_at and alert.acknowledged_at.astimezone(zone),
        withdrawn=alert.withdrawn,
        evidence=episode.evidence,
    )
