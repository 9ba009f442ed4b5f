"""The values that the hours do not use. They are found again from the readings, not stored."""

from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from heatbound import store
from heatbound.hours.clock import HOUR_US, from_us, to_us
from heatbound.hours.counters import counter_of, steps_of
from heatbound.hours.facts import Facts
from heatbound.hours.flags import Flag
from heatbound.hours.reach import merged
from heatbound.hours.screening import Source, sources
from heatbound.metrology.arrays import Bools
from heatbound.operations.corrections.scope import Scope, place_after
from heatbound.operations.facts import SLICE_US, CircuitFacts
from heatbound.operations.paging import Page, page_of
from heatbound.site.calendar import HOUR
from heatbound.store import audit
from heatbound.store.audit import Span
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit
from heatbound_collectors.reading import COUNTER_FIELDS

_FLAGS = Flag.SET_ASIDE | Flag.COUNTER_JUMP
_SAME_SPAN_US = 24 * HOUR_US

Cause = Literal["impossible", "glitch", "jump"]


class SetAside(BaseModel):
    circuit: str
    meter: str | None
    start: datetime
    end: datetime = Field(description="A snapshot ends when it starts")
    field: str
    value: float
    cause: Cause = Field(
        description="`impossible` for any meter; a `glitch` among a counter's other values; or "
        "the value after a `jump` or reset, where the step up to it is not counted"
    )


class _Found(NamedTuple):
    key: tuple[int, datetime, datetime, str]
    item: SetAside


def list_set_aside(
    database: Database, scope: Scope, cursor: str | None, limit: int
) -> Page[SetAside]:
    after = place_after(cursor)
    with database.read() as transaction:
        named, span = scope.resolve(transaction)
        circuits = [named] if named else _flagged(transaction, span, after[0] if after else 0)
        found = (
            each
            for circuit in circuits
            for each in _of_circuit(transaction, circuit, span)
            if after is None or each.key > after
        )
        rows = list(islice(found, limit + 1))
    return page_of(rows, limit, lambda row: row.key, lambda row: row.item)


def _flagged(transaction: Transaction, span: Span, first_id: int) -> list[Circuit]:
    ids = audit.flagged_circuits(transaction, _FLAGS, _widened(span), first_id)
    return store.site.circuits_by_id(transaction, ids)


def _widened(span: Span) -> Span:
    """A snapshot on the hour flags the hour before it."""
    return span[0] - 2 * HOUR, span[1]


def _of_circuit(transaction: Transaction, circuit: Circuit, span: Span) -> Iterator[_Found]:
    hours_us = map(to_us, audit.flagged_hours(transaction, circuit.id, _FLAGS, _widened(span)))
    loader = CircuitFacts(transaction, circuit)
    for start_us, end_us in merged(((h, h + HOUR_US + 1) for h in hours_us), gap_us=_SAME_SPAN_US):
        for first_us in range(start_us, end_us, SLICE_US):
            last_us = min(first_us + SLICE_US, end_us)
            first, last = max(from_us(first_us), span[0]), min(from_us(last_us), span[1])
            found = _in_facts(circuit, loader.for_hours((first_us, last_us)))
            yield from sorted((f for f in found if first <= f.key[1] < last), key=lambda f: f.key)


def _in_facts(circuit: Circuit, facts: Facts) -> Iterator[_Found]:
    for source in sources(facts):
        for field in source.values:
            for cause, chosen in _unused(source, field, facts):
                for index in np.flatnonzero(chosen):
                    reading = source.readings[index]
                    item = SetAside(
                        circuit=circuit.path,
                        meter=reading.meter,
                        start=reading.start.astimezone(facts.zone),
                        end=reading.end.astimezone(facts.zone),
                        field=field,
                        value=getattr(reading, field),
                        cause=cause,
                    )
                    key = circuit.id, reading.start, reading.end, f"{source.meter} {field}"
                    yield _Found(key, item)


def _unused(source: Source, field: str, facts: Facts) -> Iterator[tuple[Cause, Bools]]:
    yield "impossible", source.sent[field] & np.isnan(source.values[field])
    if field in COUNTER_FIELDS:
        steps = steps_of(counter_of(source, field, facts))
        yield "glitch", np.isin(source.start_us, steps.glitches_us)
        yield "jump", np.isin(source.start_us, steps.end_us[np.isnan(steps.rise)])
