"""The meters in service, by when their verification runs out."""

from collections import Counter

from fastapi import APIRouter, Response

from heatbound.operations.verifications_due import Due, verifications_due
from heatbound.web.gate import Reader
from heatbound.web.wording import N_

router = APIRouter()

PAGE_SIZE = 50
_NOTICES_DAYS = ("30", "60", "90", "180", "365")
_STATES = {
    "failed": (N_("Failed"), "critical"),
    "overdue": (N_("Overdue"), "critical"),
    "due": (N_("Due soon"), "warning"),
    "unknown": (N_("No date"), None),
    "valid": (N_("Valid"), "ok"),
}


@router.get("/verifications")
def verifications_page(visit: Reader) -> Response:
    within, page = visit.choice("within", _NOTICES_DAYS, "60"), visit.page_number()
    state = visit.choice("state", _STATES, "all")
    meters = verifications_due(visit.database, visit.now, int(within))
    text = visit.query.get("q", "").strip().casefold()
    sought = [due for due in meters if text in _searchable(due)] if text else meters
    matching = [due for due in sought if state in ("all", due.state)]
    return visit.render(
        "accuracy/verifications.html",
        states=_STATES,
        state=state,
        within=int(within),
        notices=[int(days) for days in _NOTICES_DAYS],
        counts=Counter(due.state for due in meters),
        sought=Counter(due.state for due in sought),
        rows=matching[(page - 1) * PAGE_SIZE : page * PAGE_SIZE],
        paging=(page, PAGE_SIZE, len(matching)),
    )


def _searchable(due: Due) -> str:
    places = (f"{circuit.path}\n{circuit.station.name}" for circuit in due.circuits)
    return "\n".join((due.meter.id, *places)).casefold()
