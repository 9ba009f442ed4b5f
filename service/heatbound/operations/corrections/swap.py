"""A meter swap: the old meter's closing counts and the new one's opening counts.

The meters' `from` and `until` are left alone. They belong to the site file, which would set them
back when next applied, and retracting the swap could not undo them.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

import numpy as np
from pydantic import Field

from heatbound import store
from heatbound.errors import ConflictError, InputError
from heatbound.hours.clock import to_us
from heatbound.hours.counters import counter_of
from heatbound.hours.facts import Facts
from heatbound.hours.screening import sources
from heatbound.operations.corrections.entry import Corrected, Moment, Outcome, Request, begin
from heatbound.operations.corrections.replace import entered_reading, store_readings
from heatbound.operations.facts import CircuitFacts
from heatbound.operations.lookup import circuit_named
from heatbound.site.calendar import parse_moment
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit
from heatbound_collectors.config import Number
from heatbound_collectors.parsing import quote
from heatbound_collectors.reading import COUNTER_FIELDS, Reading

Counts = Annotated[dict[str, Number], Field(min_length=1, description="Such as heat_total_gj")]


class Swap(Request):
    circuit: str
    old_meter: str = Field(description='Its serial; "" if its readings name none')
    removed: Moment
    closing: Counts
    new_meter: str
    installed: Moment | None = Field(None, description="If later than the removal")
    opening: Counts


def enter_swap(database: Database, swap: Swap, actor: str) -> Corrected:
    if swap.old_meter == swap.new_meter:
        raise InputError("the old and the new meter need different serial numbers")
    if others := sorted({*swap.closing, *swap.opening} - {*COUNTER_FIELDS}):
        raise InputError(f"{quote(others[0])} is not a counter, such as heat_total_gj")

    def work(transaction: Transaction) -> Corrected:
        batch = begin(transaction, "swap", actor, swap)
        circuit = circuit_named(transaction, swap.circuit)
        closing, opening = _snapshots(transaction, circuit, swap)
        if opening.start > batch.received_at:
            raise InputError(f"{opening.start.isoformat()} is in the future; check the date")
        receipt = store_readings(transaction, batch, [closing, opening])
        if receipt.conflicts:
            raise ConflictError("other counts are stored for that moment; replace those instead")
        if not receipt.accepted:
            raise ConflictError("these counts are stored already")
        span = to_us(closing.start), to_us(opening.start)
        facts = CircuitFacts(transaction, circuit).for_hours(span)
        advice = [
            *_doubts(facts, closing, is_closing=True),
            *_doubts(facts, opening, is_closing=False),
            *_doubts_of_new_meter(facts, opening),
            *_settings_to_change(facts, closing, opening),
        ]
        summary = f"{swap.new_meter or 'a meter'} took over from {swap.old_meter or 'a meter'}"
        return Outcome(batch=receipt.batch, summary=summary, advice=advice), {circuit.id}

    return database.write(work)


def _snapshots(transaction: Transaction, circuit: Circuit, swap: Swap) -> tuple[Reading, Reading]:
    zone = circuit.station.zone
    removed = parse_moment(swap.removed, zone, "removed")
    installed = parse_moment(swap.installed, zone, "installed") if swap.installed else removed
    if installed < removed:
        raise InputError("the new meter cannot be installed before the old one is removed")
    listed = store.site.meters_of(transaction, circuit.path)

    def snapshot(serial: str, moment: datetime, counts: dict[str, float]) -> Reading:
        local = moment.astimezone(zone)
        if serial in listed and not listed[serial].in_service(moment):
            raise ConflictError(
                f"meter {serial} is out of service at {local.isoformat()}, so its counts would "
                "be ignored; correct the time, or its from and until in the site file"
            )
        identity = {"circuit": circuit.path, "meter": serial or None, "time": local}
        return entered_reading(transaction, circuit, identity, counts)

    return (
        snapshot(swap.old_meter, removed, swap.closing),
        snapshot(swap.new_meter, installed, swap.opening),
    )


def _doubts(facts: Facts, entered: Reading, *, is_closing: bool) -> Iterator[str]:
    """A mistyped serial, digit or unit shows against the same meter's next count."""
    (source,) = (s for s in sources(facts) if s.is_snapshots and s.meter == (entered.meter or ""))
    which = "closing" if is_closing else "opening"
    for name in (name for name in COUNTER_FIELDS if name in source.values):
        if getattr(entered, name) is None:
            yield f"The {which} {name} is not given, though the meter counts it."
            continue
        counter = counter_of(source, name, facts)
        own = int(np.searchsorted(counter.times_us, to_us(entered.start)))
        other = own - 1 if is_closing else own + 1
        if 0 <= other < counter.values.size:
            if not counter.agree(np.array([min(own, other)]), np.array([max(own, other)]))[0]:
                yield (
                    f"The {which} {name} {counter.values[own]:.10g} does not fit the meter's "
                    f"nearest count, {counter.values[other]:.10g}: check its digits and unit."
                )
        elif is_closing:
            yield f"The old meter has no earlier {name} in this circuit: check its serial."


def _doubts_of_new_meter(facts: Facts, opening: Reading) -> Iterator[str]:
    """A wrong date or serial leaves the gap open, with nothing amiss in the counts themselves."""
    opened_us = to_us(opening.start)
    times_us = {source.meter: source.start_us for source in sources(facts) if source.is_snapshots}
    own_us = times_us.pop(opening.meter or "")
    if own_us[0] < opened_us:
        yield "The new meter has earlier counts in this circuit: check the time and its serial."
    elif own_us[-1] == opened_us:
        for serial in (serial for serial, other_us in times_us.items() if other_us[0] > opened_us):
            yield (
                f"The new meter has no later counts, but those of {serial or 'an unnamed meter'} "
                "begin after the swap: check its serial."
            )


def _settings_to_change(facts: Facts, closing: Reading, opening: Reading) -> Iterator[str]:
    old, new = facts.meters.get(closing.meter or ""), facts.meters.get(opening.meter or "")
    if old and old.until != closing.start:
        yield (
            f"In the site file, give meter {old.id} `until: {closing.start.isoformat()}`, so that "
            "what it counts elsewhere is not booked here."
        )
    if opening.meter and (old or new) and not (new and new.since == opening.start):
        yield (
            f"In the site file, list meter {opening.meter} for {opening.circuit} with "
            f"`from: {opening.start.isoformat()}`."
        )
