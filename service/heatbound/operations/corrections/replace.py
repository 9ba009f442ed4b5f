"""Overruling a reading's values: with given ones, or with those of one side of a conflict."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from msgspec import structs
from pydantic import Field

from heatbound import store
from heatbound.errors import ConflictError, InputError, NotFoundError
from heatbound.hours.identity import Arrival, differences, settle
from heatbound.hours.screening import impossible_fields
from heatbound.operations.corrections.entry import (
    Corrected,
    Moment,
    Outcome,
    Request,
    begin,
    counting,
)
from heatbound.operations.corrections.history import Lineage, beginning_at, lineages
from heatbound.operations.ingest import Intake, Item, Receipt
from heatbound.operations.lookup import circuit_named
from heatbound.operations.readings import optional_range
from heatbound.site.calendar import parse_moment
from heatbound.site.timeline import from_moment
from heatbound.store.batches import Batch
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit
from heatbound_collectors.parsing import ReadingError, reading_from
from heatbound_collectors.reading import IDENTITY_FIELDS, Reading


class Replacement(Request):
    circuit: str
    start: Moment = Field(description="A snapshot's time, or a record's start")
    end: Moment | None = Field(None, description="Where several readings begin then")
    meter: str | None = Field(None, description='Where several do; "" is a reading with no meter')
    values: dict[str, Any] = Field(min_length=1, description="The other fields stay as they are")


class Resolution(Request):
    circuit: str
    start: Moment
    end: Moment | None = Field(None, description="Without it, only what begins at `start`")
    keep: Literal["stored", "latest"] | Annotated[int, Field(strict=True, ge=1)] = Field(
        description="The values in force, those of the latest conflict, or those of this batch"
    )


def replace_reading(database: Database, request: Replacement, actor: str) -> Corrected:
    def work(transaction: Transaction) -> Corrected:
        batch = begin(transaction, "replacement", actor, request, replaces=True)
        circuit = circuit_named(transaction, request.circuit)
        old = _reading_named(transaction, circuit, request)
        new = entered_reading(transaction, circuit, _identity(old), request.values)
        if "resolution" not in request.values:
            new.resolution = _steps_of(old, request.values)
        receipt = store_readings(transaction, batch, [new])
        if not receipt.accepted:
            raise ConflictError("the reading has these values already; nothing was stored")
        before = structs.asdict(old)
        changed = ", ".join(
            f"{name} {'not set' if before[name] is None else before[name]} → {getattr(new, name)}"
            for name in request.values
        )
        return Outcome(batch=receipt.batch, summary=f"replaced {changed}"), {circuit.id}

    return database.write(work)


def resolve_conflicts(
    database: Database, request: Resolution, actor: str, rivals: set[int] | None = None
) -> Corrected:
    """With `rivals`, only the conflicts with exactly these batches, as a person saw them."""

    def work(transaction: Transaction) -> Corrected:
        batch = begin(transaction, "resolution", actor, request, replaces=True)
        circuit = circuit_named(transaction, request.circuit)
        span = optional_range(circuit.station, request.start, request.end)
        if request.end is None:
            span = beginning_at(span[0])
        found = lineages(transaction, circuit.id, span, only_repeated=True)
        meant = (each for each in found if rivals in (None, _rivals(each)))
        rulings = [ruling for each in meant if (ruling := _ruling(each, request.keep))]
        if not rulings:
            party = f" with batch {request.keep}" if isinstance(request.keep, int) else ""
            raise NotFoundError(f"{circuit.path} has no conflict{party} at that time")
        receipt = store_readings(transaction, batch, rulings)
        summary = f"resolved {counting(len(rulings), 'conflict')} in {circuit.path}"
        return Outcome(batch=receipt.batch, summary=summary), {circuit.id}

    return database.write(work)


def entered_reading(
    transaction: Transaction,
    circuit: Circuit,
    identity: Mapping[str, object],
    values: Mapping[str, object],
) -> Reading:
    """A reading that a person typed. Unlike a meter's, it is refused for an impossible value."""
    for name, value in values.items():
        if name in IDENTITY_FIELDS:
            raise InputError(f"{name} says which reading it is, and is not one of its values")
        if value is None:
            raise InputError(f"{name} needs a value; to discard what was read, mark it invalid")
    try:
        reading = reading_from({**identity, **values})
    except ReadingError as error:
        raise InputError(str(error)) from None
    timeline = store.site.timelines(transaction, [circuit.id])[circuit.id]
    is_steam = from_moment(timeline, reading.start)[0].settings.is_steam
    if impossible := impossible_fields(reading, is_steam):
        raise InputError(f"{impossible[0]} cannot be {values[impossible[0]]}")
    return reading


def store_readings(transaction: Transaction, batch: Batch, readings: Sequence[Reading]) -> Receipt:
    intake = Intake(transaction, batch)
    intake.add(Item(position, reading) for position, reading in enumerate(readings))
    return intake.finish()


def _reading_named(transaction: Transaction, circuit: Circuit, request: Replacement) -> Reading:
    zone = circuit.station.zone
    start = parse_moment(request.start, zone, "start")
    end = parse_moment(request.end, zone, "end") if request.end else None
    found = [
        lineage.settled.reading
        for lineage in lineages(transaction, circuit.id, beginning_at(start))
        if lineage.settled and end in (None, lineage.end) and request.meter in (None, lineage.meter)
    ]
    if not found:
        raise NotFoundError(
            f"{circuit.path} has no such reading at {start.astimezone(zone).isoformat()}"
        )
    if len(found) > 1:
        listed = "; ".join(f"end {r.end.isoformat()}, meter {r.meter or 'none'}" for r in found)
        raise InputError(f"several readings begin then; give the end or the meter: {listed}")
    return found[0]


def _rivals(lineage: Lineage) -> set[int]:
    return {b.id for b, own in lineage.arrivals if not b.retracted and own in lineage.conflicts}


def _ruling(lineage: Lineage, keep: str | int) -> Reading | None:
    """The fields that end a conflict. What nobody disputes is left to the batch that brought it."""
    if lineage.settled is None or not lineage.conflicts:
        return None
    stored, conflicts = lineage.settled
    sides = {batch.id: reading for batch, reading in lineage.arrivals if not batch.retracted}
    kept = (
        sides.get(keep) if isinstance(keep, int) else stored if keep == "stored" else conflicts[-1]
    )
    if kept is None:
        return None
    result = settle([Arrival(stored), Arrival(kept, replaces=True)]).reading
    disputed = {name for other in conflicts for name in differences(stored, other)}
    values = {
        name: value
        for name, value in structs.asdict(result).items()
        if name != "resolution" and (name in disputed or value != getattr(stored, name))
    }
    return reading_from({**_identity(stored), **values, "resolution": _steps_of(result, values)})


def _identity(reading: Reading) -> dict[str, object]:
    return {k: v for k, v in structs.asdict(reading).items() if k in IDENTITY_FIELDS}


def _steps_of(reading: Reading, names: Mapping[str, object]) -> dict[str, float] | None:
    return {k: step for k, step in (reading.resolution or {}).items() if k in names} or None
