"""Each circuit's hours folded by its station's days, so that a total need not read the hours."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import func, select

from heatbound.hours.clock import from_us
from heatbound.hours.sums import Sums
from heatbound.metrology.arrays import Ints
from heatbound.store import schema
from heatbound.store.bulk import delete_spans, fetch, insert_columns
from heatbound.store.database import Transaction
from heatbound.store.sql import among

_days = schema.days
_LONGEST_DAY = timedelta(hours=48)  # where a zone has crossed the date line


def replace(transaction: Transaction, folded: Sequence[tuple[int, Ints, Sums]]) -> None:
    """Each circuit's sums between its midnights."""
    spans = [(key, from_us(edges_us[0]), from_us(edges_us[-1])) for key, edges_us, _ in folded]
    delete_spans(transaction, _days, spans)
    rows = [(key, *day) for key, edges_us, sums in folded for day in _by_day(sums, edges_us)]
    if rows:
        columns = dict(zip(_days.c.keys(), zip(*rows, strict=True), strict=True))
        insert_columns(transaction, _days, [columns])


def _by_day(sums: Sums, edges_us: Ints) -> Iterator[tuple[int, int, bytes, bytes]]:
    start_us, last_us = sums.runs["start_us"].tolist(), sums.runs["last_us"].tolist()
    runs, sources = (
        np.searchsorted(table["start_us"], edges_us).tolist() for table in (sums.runs, sums.sources)
    )
    for day in np.flatnonzero(np.diff(runs)).tolist():
        yield (
            start_us[runs[day]],
            last_us[runs[day + 1] - 1],
            sums.runs[runs[day] : runs[day + 1]].tobytes(),
            sums.sources[sources[day] : sources[day + 1]].tobytes(),
        )


def load(
    transaction: Transaction, circuit_ids: Collection[int], start: datetime, end: datetime
) -> dict[int, Sums]:
    """The days that overlap a range, whole."""
    query = select(_days.c.circuit_id, _days.c.runs, _days.c.sources).where(
        among(transaction, _days.c.circuit_id, circuit_ids),
        _days.c.start_at > start - _LONGEST_DAY,
        _days.c.start_at < end,
        _days.c.last_at >= start,
    )
    found: dict[int, tuple[list[bytes], list[bytes]]] = {key: ([], []) for key in circuit_ids}
    for key, runs, sources in fetch(transaction, query.order_by(*_days.primary_key)):
        own = found[key]
        own[0].append(runs)
        own[1].append(sources)
    return {key: Sums.from_bytes(*map(b"".join, own)) for key, own in found.items()}


def extents(
    transaction: Transaction, circuit_ids: Collection[int]
) -> dict[int, tuple[datetime, datetime]]:
    """The starts of the first and the last hour, for each circuit that has any."""
    circuits = schema.circuits
    own = _days.c.circuit_id == circuits.c.id
    first = select(func.min(_days.c.start_at)).where(own)
    last = select(_days.c.last_at).where(own).order_by(_days.c.start_at.desc()).limit(1)
    query = select(circuits.c.id, first.scalar_subquery(), last.scalar_subquery())
    rows = transaction.execute(query.where(among(transaction, circuits.c.id, circuit_ids)))
    return {key: (first_at, last_at) for key, first_at, last_at in rows if first_at}
