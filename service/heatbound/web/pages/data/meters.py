"""The state of the meters' links, and the meters that are heard but not listed."""

from fastapi import APIRouter, Response

from heatbound.operations.edit_site import stored_station
from heatbound.operations.meter_board import HEALTHS, Health, meter_board
from heatbound.operations.meters import list_heard
from heatbound.web.gate import Reader
from heatbound.web.pages.data.frame import PAGE_SIZE, render

router = APIRouter()

_GROUPS: dict[str, tuple[Health, ...]] = {
    "all": HEALTHS,
    "trouble": ("link_failed", "failing", "silent", "degraded"),
    "unheard": ("unheard",),
    "ok": ("ok",),
    "idle": ("unlinked", "retired"),
}


@router.get("")
def meters(visit: Reader) -> Response:
    group, page = visit.choice("state", _GROUPS, "all"), visit.page_number()
    station_id = visit.query.get("station")
    station = stored_station(visit.database, station_id) if station_id else None
    board = meter_board(
        visit.database,
        station_id=station_id,
        search=visit.query.get("q", ""),
        healths=_GROUPS[group],
        offset=(page - 1) * PAGE_SIZE,
        limit=PAGE_SIZE,
    )
    counts = {name: sum(board.counts[each] for each in own) for name, own in _GROUPS.items()}
    shown = {"group": group, "page": page, "size": PAGE_SIZE, "station": station}
    return render(visit, "meters", board=board, counts=counts, **shown)


@router.get("/heard")
def heard(visit: Reader) -> Response:
    visit.caller.require_every_station()
    page = list_heard(visit.database, visit.query.get("cursor"), PAGE_SIZE)
    return render(visit, "heard", page=page)
