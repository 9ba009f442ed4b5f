"""What came in, batch by batch, and taking one back."""

from fastapi import APIRouter, Response

from heatbound.operations.corrections.logs import list_batches
from heatbound.operations.directory import circuits_at
from heatbound.operations.retract import retract
from heatbound.web.forms import REFUSALS
from heatbound.web.gate import Reader
from heatbound.web.pages.data import events, typed
from heatbound.web.pages.data.frame import PAGE_SIZE, Corrector, corrected, render

router = APIRouter()


@router.get("/batches")
def batches(visit: Reader) -> Response:
    visit.caller.require_every_station()
    kind = visit.choice("kind", ("files", "corrections", "all"), "files")
    page = list_batches(
        visit.database,
        visit.query.get("circuit") or None,
        "file" if kind == "files" else None,
        kind == "corrections",
        visit.query.get("cursor"),
        PAGE_SIZE,
    )
    circuits = circuits_at(visit.database, {p for entry in page.items for p in entry.circuits})
    choices = typed.circuit_choices(visit)
    return render(visit, "batches", page=page, kind=kind, circuits=circuits, choices=choices)


@router.post("/batches/{batch}/retract")
def retract_batch(visit: Corrector, batch: int) -> Response:
    visit.caller.require_every_station()
    try:
        reason = typed.reason(visit)
    except REFUSALS as error:
        return (events.in_force if visit.path == "/data/events" else batches)(visit.refused(error))
    # Another's retraction has taken the form away, so that refusal is a page of its own.
    outcome, _ = retract(visit.database, batch, visit.caller.actor, reason)
    return corrected(visit, outcome, visit._("Batch {number} is retracted.", number=batch))
