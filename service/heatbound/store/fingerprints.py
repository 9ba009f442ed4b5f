"""For a station's period, a short text that changes whenever anything that it rests on may have.

The same fingerprint proves that a statement would come out the same. Another proves nothing.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import BigInteger, Select, func, select

from heatbound.billing.inputs import CONTEXT
from heatbound.store import schema
from heatbound.store.batches import in_force
from heatbound.store.database import Transaction
from heatbound.store.schema_billing import computed_days, outdoor_temperatures
from heatbound.store.sql import among

Key = tuple[str, datetime, datetime]  # station, start, end

_DAY = timedelta(days=1)


def fingerprints(transaction: Transaction, keys: Iterable[Key]) -> dict[Key, str]:
    """One query for each distinct period, however many stations share it."""
    by_period = defaultdict(set)
    for station_id, start, end in keys:
        by_period[start, end].add(station_id)
    found = {}
    for (start, end), station_ids in by_period.items():
        query = _signs(start, end).where(among(transaction, schema.stations.c.id, station_ids))
        for row in transaction.execute(query):
            found[row.id, start, end] = hashlib.sha256(repr(tuple(row)).encode()).hexdigest()
    return found


def _signs(start: datetime, end: datetime) -> Select[Any]:
    stations, circuits, stale = schema.stations, schema.circuits, schema.stale
    routes, contracts, outdoor = schema.meter_routes, schema.contract_versions, outdoor_temperatures
    meters, passes = schema.meters, schema.verifications
    own = circuits.c.station_id == stations.c.id
    routed = own & (routes.c.circuit_path == circuits.c.station_id + "/" + circuits.c.name)
    first, last = start - CONTEXT, end + CONTEXT
    # The sums are cast so that they read the same after a move to the other database.
    signs: list[Select[Any]] = [
        select(func.sum(computed_days.c.times).cast(BigInteger)).where(
            own,
            computed_days.c.circuit_id == circuits.c.id,
            computed_days.c.day_at.between(first - _DAY, last),
        ),
        # What is stored but not yet computed shows at once.
        select(func.sum(stale.c.id).cast(BigInteger)).where(
            own,
            stale.c.circuit_id == circuits.c.id,
            stale.c.start_at <= end,
            stale.c.end_at >= start,
        ),
        select(func.count()).select_from(circuits).where(own),
        select(func.max(schema.circuit_versions.c.id)).where(
            own, schema.circuit_versions.c.circuit_id == circuits.c.id
        ),
        select(func.aggregate_strings(meters.c.document, " ")).where(
            routed, meters.c.id == routes.c.meter
        ),
        select(func.max(passes.c.id)).where(routed, passes.c.meter == routes.c.meter),
        select(func.max(contracts.c.id)).where(contracts.c.station_id == stations.c.id),
        select(func.aggregate_strings(outdoor.c.batch_id.cast(outdoor.c.day.type), " ")).where(
            outdoor.c.source == stations.c.source,
            outdoor.c.day.between(f"{first:%F}", f"{last:%F}"),
            in_force(outdoor.c.batch_id),
        ),
    ]
    return select(stations, *(sign.correlate(stations).scalar_subquery() for sign in signs))
