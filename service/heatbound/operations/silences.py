"""Silences for maintenance. Alerts are still raised and listed; only their notifications wait."""

from datetime import UTC, datetime, timedelta

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from heatbound.errors import InputError, NotFoundError
from heatbound.operations.alert_ledger import checked_text
from heatbound.operations.lookup import circuit_named, station_named
from heatbound.operations.paging import Page, RowId, is_row_id, page_of, place_of
from heatbound.site.alerting import Kind
from heatbound.store import deliveries
from heatbound.store.database import Database, Transaction
from heatbound_collectors.parsing import EARLIEST

# A silence that is forgotten must not last for good.
_LONGEST = timedelta(days=366)


class NewSilence(BaseModel):
    """What is left out matches everything."""

    model_config = ConfigDict(extra="forbid")

    station: str | None = None
    circuit: str | None = Field(None, description="One of the station's")
    kind: Kind | None = None
    start: AwareDatetime | None = Field(None, description="Now, unless given")
    end: AwareDatetime
    reason: str


class Silence(NewSilence):
    id: int
    actor: str


def add_silence(database: Database, new: NewSilence, actor: str) -> Silence:
    now = datetime.now(UTC)
    start = new.start or now
    if start < EARLIEST or not max(start, now) < new.end <= now + _LONGEST:
        raise InputError("a silence must end after its start, in the future, and within a year")
    if new.circuit is not None and new.station is None:
        raise InputError("a circuit needs its station")
    fields = new.station, new.circuit, new.kind, start, new.end, actor, checked_text(new.reason)

    def work(transaction: Transaction) -> Silence:
        if new.station is not None:
            station_named(transaction, new.station)
        if new.circuit is not None:
            circuit_named(transaction, f"{new.station}/{new.circuit}")
        return _served(deliveries.add_silence(transaction, deliveries.Silence(0, *fields)))

    return database.write(work)


def list_silences(database: Database, cursor: str | None, limit: int) -> Page[Silence]:
    with database.read() as transaction:
        after = place_of(cursor, RowId) or 0
        found = deliveries.silences(transaction, datetime.now(UTC), after, limit + 1)
    return page_of(found, limit, lambda silence: silence.id, _served)


def end_silence(database: Database, silence_id: int) -> Silence:
    ended = is_row_id(silence_id) and database.write(
        lambda transaction: deliveries.end_silence(transaction, silence_id, datetime.now(UTC))
    )
    if not ended:
        raise NotFoundError(f"there is no silence {silence_id} that has yet to end")
    return _served(ended)


def _served(silence: deliveries.Silence) -> Silence:
    names = {"station_id": "station", "start_at": "start", "end_at": "end"}
    return Silence.model_validate({names.get(k, k): v for k, v in silence._asdict().items()})
