"""Every arrival of a reading, and which of them are in force or in conflict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby, islice
from typing import Any, Literal

import msgspec
from pydantic import BaseModel, Field

from heatbound.hours.identity import Arrival, InForce, differences, settle
from heatbound.operations.corrections.scope import Scope, place_after
from heatbound.operations.paging import Page, page_of
from heatbound.store import audit
from heatbound.store.audit import Place, Span, StoredBatch
from heatbound.store.database import Database, Transaction
from heatbound_collectors.reading import Reading

_STARTS_PER_QUERY = 500
_INSTANT = timedelta(microseconds=1)

State = Literal["in_force", "conflict", "overruled", "retracted"]


@dataclass(frozen=True)
class Lineage:
    """One identity's arrivals in order. `settled` is None if all of them are retracted."""

    circuit_id: int
    start: datetime
    end: datetime
    meter: str
    arrivals: list[tuple[StoredBatch, Reading]]
    settled: InForce | None

    @property
    def key(self) -> tuple[int, datetime, datetime, str]:
        return self.circuit_id, self.start, self.end, self.meter

    @property
    def conflicts(self) -> tuple[Reading, ...]:
        return self.settled.conflicts if self.settled else ()


class ArrivalEntry(BaseModel):
    batch: StoredBatch
    state: State
    differs_in: list[str] = Field(description="The fields whose values are not the ones in force")
    reading: dict[str, Any]


class ReadingHistory(BaseModel):
    in_force: dict[str, Any] | None = Field(description="null if every arrival is retracted")
    arrivals: list[ArrivalEntry]


def lineages(
    transaction: Transaction, circuit_id: int | None, span: Span, *, only_repeated: bool = False
) -> Iterator[Lineage]:
    """Those that begin in a span, by circuit and then by time."""
    return _lineages_after(transaction, circuit_id, span, only_repeated, None)


def beginning_at(moment: datetime) -> Span:
    return moment, moment + _INSTANT


def list_histories(
    database: Database, scope: Scope, cursor: str | None, limit: int, *, only_conflicts: bool
) -> Page[ReadingHistory]:
    after = place_after(cursor)
    # Other readings may begin at the same moment as the last one that was served.
    place = (after[0], after[1] - _INSTANT) if after else None
    with database.read() as transaction:
        circuit, span = scope.resolve(transaction)
        found = _lineages_after(
            transaction, circuit.id if circuit else None, span, only_conflicts, place
        )
        wanted = (
            lineage
            for lineage in found
            if (after is None or lineage.key > after) and (lineage.conflicts or not only_conflicts)
        )
        return page_of(list(islice(wanted, limit + 1)), limit, lambda each: each.key, _described)


def _lineages_after(
    transaction: Transaction,
    circuit_id: int | None,
    span: Span,
    only_repeated: bool,
    after: Place | None,
) -> Iterator[Lineage]:
    while places := audit.starts(
        transaction,
        circuit_id,
        span,
        only_repeated=only_repeated,
        after=after,
        limit=_STARTS_PER_QUERY,
    ):
        for own_id, own in groupby(places, lambda place: place[0]):
            yield from _at(transaction, own_id, [start for _, start in own])
        after = places[-1]


def _at(transaction: Transaction, circuit_id: int, starts: Sequence[datetime]) -> list[Lineage]:
    stored = audit.arrivals(transaction, circuit_id, starts)
    batches = audit.batches_by_id(transaction, {arrival.batch for arrival in stored})
    found = []
    for (start, end, meter), own in groupby(stored, lambda a: (a.start, a.end, a.meter)):
        arrivals = [(batches[arrival.batch], arrival.reading) for arrival in own]
        live = [Arrival(reading, b.replaces) for b, reading in arrivals if not b.retracted]
        found.append(
            Lineage(circuit_id, start, end, meter, arrivals, settle(live) if live else None)
        )
    # The databases may sort serial numbers otherwise than the cursor does.
    return sorted(found, key=lambda lineage: lineage.key)


def _described(lineage: Lineage) -> ReadingHistory:
    in_force = lineage.settled.reading if lineage.settled else None
    entries = []
    for batch, reading in lineage.arrivals:
        differing = differences(in_force, reading) if in_force else []
        state: State = "overruled" if differing else "in_force"
        if batch.retracted:
            state = "retracted"
        elif reading in lineage.conflicts:
            state = "conflict"
        entries.append(
            ArrivalEntry(
                batch=batch, state=state, differs_in=differing, reading=msgspec.to_builtins(reading)
            )
        )
    return ReadingHistory(in_force=msgspec.to_builtins(in_force), arrivals=entries)
