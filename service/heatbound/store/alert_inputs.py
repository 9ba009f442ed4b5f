"""What the alert rules read beside the hours."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta

from sqlalchemy import delete, func, insert, or_, select

from heatbound.store import schema, schema_alerts
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
from heatbound.store.sql import among, upsert

_readings, _marks = schema.readings, schema_alerts.zone_marks


def add_fresh_start(
    transaction: Transaction,
    circuit_id: int,
    since: datetime,
    at: datetime,
    actor: str,
    reason: str,
) -> None:
    fields = {"circuit_id": circuit_id, "since": since, "at": at, "actor": actor, "reason": reason}
    transaction.execute(insert(schema_alerts.fresh_starts), fields)


def fresh_starts(transaction: Transaction, circuit_ids: Iterable[int]) -> dict[int, list[datetime]]:
    table, found = schema_alerts.fresh_starts, defaultdict(list)
    for row in transaction.execute(
        select(table).where(among(transaction, table.c.circuit_id, circuit_ids))
    ):
        found[row.circuit_id].append(row.since)
    return found


def new_meters(transaction: Transaction, circuit_id: int, since: datetime) -> list[datetime]:
    """When each serial number that is new since a moment first appears beside an earlier one."""
    query = select(func.min(_readings.c.start_at)).where(
        _readings.c.circuit_id == circuit_id,
        _readings.c.start_at >= since,
        _readings.c.meter != "",
        in_force(_readings.c.batch_id),
    )
    firsts = sorted(transaction.scalars(query.group_by(_readings.c.meter)))
    return [first for first in firsts if first - firsts[0] > timedelta(days=1)]


def has_snapshots_of(transaction: Transaction, circuit_id: int, since: datetime, pipe: str) -> bool:
    """Whether any snapshot gives a pipe's flow, or a counter of it, under the pipe's own name."""
    names = (f"{pipe}_flow_m3h", f"{pipe}_mass_total_t", f"{pipe}_volume_total_m3")
    query = select(_readings.c.start_at).where(
        _readings.c.circuit_id == circuit_id,
        _readings.c.start_at >= since,
        _readings.c.shape > 0,
        or_(*(_readings.c.document.contains(name) for name in names)),
    )
    return transaction.scalar(query.limit(1)) is not None


def newest_reading(
    transaction: Transaction, circuit_id: int, meter: str | None, span: tuple[datetime, datetime]
) -> datetime | None:
    """The end of the last reading that starts in a span: any, or one that may be a meter's."""
    query = select(_readings.c.end_at).where(
        _readings.c.circuit_id == circuit_id, _readings.c.start_at.between(*span)
    )
    if meter is not None:
        query = query.where(_readings.c.meter == meter)
    end: datetime | None = transaction.scalar(query.order_by(_readings.c.start_at.desc()).limit(1))
    return end


def mark_zones(transaction: Transaction, zones: Iterable[str], since: datetime) -> None:
    if rows := [{"zone": zone, "since": since} for zone in zones]:
        transaction.execute(insert(_marks), rows)


def zone_marks(transaction: Transaction, zone: str, before: datetime) -> dict[int, datetime]:
    query = select(_marks.c.id, _marks.c.since).where(
        _marks.c.zone == zone, _marks.c.since < before
    )
    return dict(transaction.execute(query).all())


def checked_zones(transaction: Transaction) -> dict[str, str]:
    """Each zone's settings as they were when it was last checked."""
    return dict(transaction.execute(select(schema_alerts.zone_checks)).all())


def zone_checked(transaction: Transaction, zone: str, document: str, marks: Iterable[int]) -> None:
    transaction.execute(delete(_marks).where(among(transaction, _marks.c.id, marks)))
    statement = upsert(transaction, schema_alerts.zone_checks).values(zone=zone, document=document)
    transaction.execute(
        statement.on_conflict_do_update(index_elements=["zone"], set_={"document": document})
    )
