"""Each meter's state, the meters that are only heard, and the frames behind the readings."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.errors import NotFoundError
from heatbound.operations.lookup import circuit_named
from heatbound.operations.paging import Name, Page, RowId, page_of, place_of
from heatbound.operations.readings import optional_range
from heatbound.store import frames
from heatbound.store.database import Database, Transaction
from heatbound.store.meters import State
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import quote

Status = Literal["link_failed", "failing", "degraded", "unheard", "ok", "unlinked", "retired"]


class MeterState(BaseModel):
    id: str
    circuits: list[str] = Field(description="Empty if only a remote collector lists the meter")
    protocol: Literal["mbus", "modbus", "mqtt"] | None
    address: str | None
    status: Status
    last_contact: datetime | None
    last_error: str | None = Field(description="It stays after the meter has recovered")
    last_error_at: datetime | None
    clock_offset_s: float | None = Field(description="The meter's clock less the collector's")


class HeardMeter(BaseModel):
    id: str
    origin: str
    last_heard: datetime


class Frame(BaseModel):
    batch: int
    origin: str
    received: datetime
    start: datetime = Field(description="Of the first reading that it gave in the range")
    end: datetime = Field(description="Of the last")
    hex: str


def list_meters(database: Database, cursor: str | None, limit: int) -> Page[MeterState]:
    with database.read() as transaction:
        rows = store.meters.states(transaction, after=place_of(cursor, Name) or "", limit=limit + 1)
        states = described(transaction, rows)
    return page_of(states, limit, lambda state: state.id, lambda state: state)


def meter_named(database: Database, meter_id: str) -> MeterState:
    with database.read() as transaction:
        if meter_id.isprintable() and (rows := store.meters.states(transaction, [meter_id])):
            return described(transaction, rows)[0]
    raise NotFoundError(f"there is no meter {quote(meter_id)}")


def described(transaction: Transaction, states: list[State]) -> list[MeterState]:
    meters = store.site.meters(transaction, [state.meter for state in states])
    return [_describe(state, meters.get(state.meter)) for state in states]


def _describe(state: State, meter: Meter | None) -> MeterState:
    protocol, address = _link_of(meter)
    return MeterState(
        id=state.meter,
        circuits=sorted({channel.circuit for channel in meter.routes.values()}) if meter else [],
        protocol=protocol,
        address=address,
        status=status_of(state, meter),
        last_contact=state.contact_at,
        last_error=state.error,
        last_error_at=state.error_at,
        clock_offset_s=state.clock_offset_s,
    )


def _link_of(meter: Meter | None) -> tuple[Literal["mbus", "modbus", "mqtt"] | None, str | None]:
    if meter and meter.mbus:
        return "mbus", meter.mbus.place
    if meter and meter.modbus:
        return "modbus", meter.modbus.place
    if meter and meter.mqtt:
        return "mqtt", f"{meter.mqtt.url} topic {meter.mqtt.topic}"
    return None, None


def status_of(state: State, meter: Meter | None) -> Status:
    if meter and meter.until and meter.until < datetime.now(UTC):
        return "retired"
    if state.error_at and state.error_at == state.contact_at:
        return "degraded"
    is_latest = state.error_at and not (state.contact_at and state.contact_at > state.error_at)
    if is_latest and state.link_failed is not None:
        return "link_failed" if state.link_failed else "failing"
    if state.contact_at:
        return "ok"
    return "unheard" if meter and meter.link else "unlinked"


def list_heard(database: Database, cursor: str | None, limit: int) -> Page[HeardMeter]:
    after = place_of(cursor, Name) or ""
    with database.read() as transaction:
        rows = store.meters.strangers(transaction, after=after, limit=limit + 1)
    return page_of(
        rows,
        limit,
        lambda row: row.meter,
        lambda row: HeardMeter(id=row.meter, origin=row.origin, last_heard=row.at),
    )


def list_frames(
    database: Database,
    path: str,
    start: str | None,
    end: str | None,
    cursor: str | None,
    limit: int,
) -> Page[Frame]:
    after = place_of(cursor, tuple[RowId, RowId]) or (0, 0)
    with database.read() as transaction:
        circuit = circuit_named(transaction, path)
        span = optional_range(circuit.station, start, end)
        rows = frames.page(transaction, circuit.id, span, after, limit + 1)
    zone = circuit.station.zone
    return page_of(
        rows,
        limit,
        lambda row: (row.batch_id, row.position),
        lambda row: Frame(
            batch=row.batch_id,
            origin=row.origin,
            received=row.received_at.astimezone(zone),
            start=row.start.astimezone(zone),
            end=row.end.astimezone(zone),
            hex=row.raw.hex(),
        ),
    )
