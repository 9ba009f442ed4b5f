from fastapi import APIRouter

from heatbound.api import examples
from heatbound.api.access import Cursor, Db, Limit, Reader
from heatbound.operations.alerts import Alert, list_alerts
from heatbound.operations.paging import Page
from heatbound.store.alerts import State

router = APIRouter(tags=["alerts"])

_ALERT = {
    "id": 4,
    "kind": "leak",
    "station": "block-12",
    "circuit": "heating",
    "state": "open",
    "started": "2026-01-15T03:00:00+03:00",
    "detected": "2026-01-15T04:00:00+03:00",
    "ended": None,
    "acknowledged": None,
    "withdrawn": False,
    "evidence": {"hours": 2, "imbalance_t": 1.0, "tolerance_t": 0.39, "rate_t_h": 0.5},
}


@router.get("/alerts", responses=examples.answer({"items": [_ALERT], "next": None}))
def get_alerts(
    _: Reader,
    database: Db,
    station: str | None = None,
    state: State | None = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Alert]:
    """Alerts in the order in which they were raised."""
    return list_alerts(database, station, state, cursor, limit)
