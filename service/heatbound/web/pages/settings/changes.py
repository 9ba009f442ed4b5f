"""The log of who changed what."""

from fastapi import APIRouter, Response

from heatbound.operations.corrections.logs import list_changes
from heatbound.web.gate import Reader
from heatbound.web.pages.data.frame import PAGE_SIZE
from heatbound.web.pages.settings.review import render

router = APIRouter()


@router.get("/changes")
def changes(visit: Reader) -> Response:
    visit.caller.require_every_station()
    subject, cursor = visit.query.get("q", "").strip(), visit.query.get("cursor")
    return render(visit, "changes", page=list_changes(visit.database, subject, cursor, PAGE_SIZE))
