"""What came in and is not used: conflicts, rejected input and values set aside, with remedies."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

from fastapi import APIRouter, Response

from heatbound.errors import ConflictError, InputError, NotFoundError
from heatbound.operations.corrections.history import ReadingHistory, list_histories
from heatbound.operations.corrections.rejects import Retry, list_rejects, retry_rejects
from heatbound.operations.corrections.replace import (
    Replacement,
    Resolution,
    replace_reading,
    resolve_conflicts,
)
from heatbound.operations.corrections.scope import Scope
from heatbound.operations.corrections.set_aside import list_set_aside
from heatbound.operations.directory import circuits_at
from heatbound.store.audit import StoredBatch
from heatbound.web.forms import REFUSALS, FieldError
from heatbound.web.gate import Reader
from heatbound.web.pages.data import typed
from heatbound.web.pages.data.frame import PAGE_SIZE, Corrector, corrected, render
from heatbound.web.visit import Visit

router = APIRouter()

_CONFLICTS_PER_PAGE = 750  # a month of hours is decided at once


@dataclass(frozen=True)
class Dispute:
    """Neighbouring conflicts of one circuit with the same batches."""

    path: str
    rivals: tuple[StoredBatch, ...]
    conflicts: list[tuple[datetime, ReadingHistory]]


def _scope(visit: Visit) -> Scope:
    return Scope(visit.query.get("circuit") or None)


def _sides(history: ReadingHistory) -> tuple[str, tuple[StoredBatch, ...]]:
    rivals = (entry.batch for entry in history.arrivals if entry.state == "conflict")
    return history.arrivals[0].reading["circuit"], tuple(dict.fromkeys(rivals))


def _start(history: ReadingHistory) -> datetime:
    reading = history.arrivals[0].reading
    return datetime.fromisoformat(reading.get("start") or reading["time"])


def _whole_number(text: str) -> int | None:
    return int(text) or None if text.isascii() and text.isdecimal() and len(text) < 18 else None


@router.get("/conflicts")
def conflicts(visit: Reader) -> Response:
    cursor = visit.query.get("cursor")
    page = list_histories(
        visit.database, _scope(visit), cursor, _CONFLICTS_PER_PAGE, only_conflicts=True
    )
    disputes = [
        Dispute(path, rivals, [(_start(history), history) for history in own])
        for (path, rivals), own in groupby(page.items, _sides)
    ]
    return render(
        visit,
        "conflicts",
        disputes=disputes,
        next=page.next,
        circuits=circuits_at(visit.database, {dispute.path for dispute in disputes}),
        choices=typed.circuit_choices(visit),
    )


@router.post("/conflicts")
def resolve(visit: Corrector) -> Response:
    """`span` is the first and the last start of the conflicts to decide."""
    circuit, keep = typed.circuit(visit), visit.text("keep")
    try:
        first, last = map(datetime.fromisoformat, visit.text("span").split())
        end = last + timedelta(microseconds=1)
    except (ValueError, OverflowError):
        raise InputError(visit._("Choose one of these")) from None
    try:
        if keep != "stored" and not _whole_number(keep):
            raise FieldError("keep", visit._("Choose one of these"))
        reason = typed.reason(visit)
    except REFUSALS as error:
        return conflicts(visit.refused(error))
    request = Resolution(
        circuit=circuit.path,
        start=first.isoformat(),
        end=end.isoformat(),
        keep=_whole_number(keep) or "stored",
        reason=reason,
    )
    rivals = {_whole_number(batch) or 0 for batch in visit.text("rivals").split()}
    try:
        outcome, _ = resolve_conflicts(visit.database, request, visit.caller.actor, rivals)
    except NotFoundError:
        cause = visit._(
            "Nothing was decided: these conflicts have changed since they were shown. "
            "Open the list again"
        )
        raise ConflictError(cause) from None
    return corrected(visit, outcome, visit._("Decided, as batch {number}.", number=outcome.batch))


@router.get("/rejected")
def rejected(visit: Reader) -> Response:
    visit.caller.require_every_station()
    batch = _whole_number(visit.query.get("batch", ""))
    page = list_rejects(visit.database, batch, visit.query.get("cursor"), PAGE_SIZE)
    return render(visit, "rejected", page=page, batch=batch)


@router.post("/rejected")
def retry(visit: Corrector) -> Response:
    visit.caller.require_every_station()
    try:
        batch = _whole_number(visit.query.get("batch", ""))
        request = Retry(reason=typed.reason(visit), batch=batch)
        outcome, _ = retry_rejects(visit.database, request, visit.caller.actor)
    except REFUSALS as error:
        return rejected(visit.refused(error))
    done = visit._("Stored, as batch {number}. Any conflicts are listed.", number=outcome.batch)
    return corrected(visit, outcome, done)


@router.get("/set-aside")
def set_aside(visit: Reader) -> Response:
    page = list_set_aside(visit.database, _scope(visit), visit.query.get("cursor"), PAGE_SIZE)
    circuits = circuits_at(visit.database, {item.circuit for item in page.items})
    choices = typed.circuit_choices(visit)
    return render(visit, "set_aside", page=page, circuits=circuits, choices=choices)


@router.post("/set-aside")
def replace_value(visit: Corrector) -> Response:
    circuit, field = typed.circuit(visit), visit.required("field")
    try:
        request = Replacement(
            circuit=circuit.path,
            start=visit.text("start"),
            end=visit.text("end"),
            meter=visit.text("meter"),
            values={field: typed.in_field_unit(visit, "value", field)},
            reason=typed.reason(visit),
        )
        outcome, _ = replace_reading(visit.database, request, visit.caller.actor)
    except REFUSALS as error:
        return set_aside(visit.refused(error, "value"))
    done = visit._("The value is replaced, as batch {number}.", number=outcome.batch)
    return corrected(visit, outcome, done)
