from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from heatbound.api import examples
from heatbound.api.access import Cursor, Db, Dispatcher, Limit, Moment, OwnDb, Reader
from heatbound.hours.results import HeatUnit
from heatbound.operations import alerts, detection, silences, zones
from heatbound.operations.alerts import Alert, AlertWithHistory, Cause
from heatbound.operations.detection import StationDetection
from heatbound.operations.paging import Page
from heatbound.operations.silences import NewSilence, Silence
from heatbound.operations.zones import ZoneBalances
from heatbound.site.alerting import Kind, Zone
from heatbound.site.calendar import Step
from heatbound.store.alerts import State

router = APIRouter(tags=["alerts"])

_ALERT = {
    "id": 4,
    "kind": "leak",
    "severity": "critical",
    "station": "block-12",
    "circuit": "heating",
    "subject": None,
    "state": "open",
    "started": "2026-01-15T03:00:00+03:00",
    "detected": "2026-01-15T04:00:00+03:00",
    "ended": None,
    "acknowledged": "2026-01-15T04:10:00+03:00",
    "cause": None,
    "withdrawn": False,
    "silenced": False,
    "summary": "Leak: block-12/heating. Imbalance 1 t against a tolerance of 0.39 t; 0.5 t/h.",
    "evidence": {"hours": 2, "imbalance_t": 1.0, "tolerance_t": 0.39, "rate_t_h": 0.5},
}
_ENTRY = {"at": "2026-01-15T01:10:00Z", "actor": "key duty", "action": "acknowledged", "text": None}
_ONE_ALERT = examples.answer({**_ALERT, "history": [_ENTRY]})
_SILENCE = {
    "id": 2,
    "station": "block-12",
    "circuit": None,
    "kind": None,
    "start": "2026-06-01T05:00:00Z",
    "end": "2026-06-01T15:00:00Z",
    "reason": "Pressure test",
    "actor": "key duty",
}
_WATCHED = {
    "circuit": "heating",
    "state": "watching",
    "as_of": "2026-01-15T00:00:00+03:00",
    "history_hours": 669,
    "mismatch_percent": 0.57,
    "within_24_h": {"percent_of_supply": 0.3, "rate_t_h": 0.03},
    "within_72_h": {"percent_of_supply": 0.2, "rate_t_h": 0.02},
}
_DETECTION = examples.answer({"station": "block-12", "circuits": [_WATCHED]})
_ZONE = Zone(
    id="north",
    sources=("boiler-3/main",),
    consumers=("block-12/heating", "block-14/heating"),
    expected_loss_percent=8,
).model_dump(mode="json")
_METERED = examples.period()["heat"]
_LOSS = {"loss": 0.0, "bound": 2 * _METERED["bound"], "percent": 0.0}
_ZONE_PERIOD = {
    **{name: examples.RECORD[name] for name in ("start", "end")},
    "heat": {"hours": 1, "sources": _METERED, "consumers": _METERED, **_LOSS}
    | {"lower": -_LOSS["bound"], "upper": _LOSS["bound"]},
    "supply_mass": None,
    "return_mass": None,
}


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Acknowledgement(_Body):
    text: str | None = None


class Comment(_Body):
    text: str = Field(examples=["The crew is on its way"])


class Closing(Acknowledgement):
    cause: Cause


class FreshStart(_Body):
    reason: str = Field(examples=["The return meter was cleaned"])
    since: str | None = Field(None, description="A whole hour; else where the data ends")


@router.get("/alerts", responses=examples.answer({"items": [_ALERT], "next": None}))
def get_alerts(
    _: Reader,
    database: OwnDb,
    station: str | None = None,
    state: State | None = None,
    kind: Kind | None = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Alert]:
    """Alerts in the order in which they were raised."""
    return alerts.list_alerts(database, station, state, cursor, limit, kind)


@router.get("/alerts/{alert}", responses=_ONE_ALERT)
def get_alert(_: Reader, database: OwnDb, alert: int) -> AlertWithHistory:
    """One alert, with what was done about it."""
    return alerts.get_alert(database, alert)


@router.post("/alerts/{alert}/ack", responses=_ONE_ALERT)
def acknowledge_alert(
    key: Dispatcher, database: OwnDb, alert: int, body: Acknowledgement | None = None
) -> AlertWithHistory:
    """Stop an alert's reminders. It stays open."""
    return alerts.acknowledge(database, alert, key.actor, body.text if body else None)


@router.post("/alerts/{alert}/comments", responses=_ONE_ALERT)
def comment_on_alert(
    key: Dispatcher, database: OwnDb, alert: int, body: Comment
) -> AlertWithHistory:
    """Add to an alert's history."""
    return alerts.comment(database, alert, key.actor, body.text)


@router.post("/alerts/{alert}/close", responses=_ONE_ALERT)
def close_alert(key: Dispatcher, database: OwnDb, alert: int, body: Closing) -> AlertWithHistory:
    """End an alert. With `meter_error` or `normal`, a rule that learns starts afresh."""
    return alerts.close(database, alert, key.actor, body.cause, body.text)


@router.get("/silences", responses=examples.answer({"items": [_SILENCE], "next": None}))
def get_silences(
    _: Reader, database: OwnDb, cursor: Cursor = None, limit: Limit = 100
) -> Page[Silence]:
    """The silences that hold now, or will."""
    return silences.list_silences(database, cursor, limit)


@router.post("/silences", responses=examples.answer(_SILENCE))
def post_silence(key: Dispatcher, database: OwnDb, body: NewSilence) -> Silence:
    """Hold back notifications. An alert that is still open at the end is sent then."""
    return silences.add_silence(database, body, key.actor)


@router.delete("/silences/{silence}", responses=examples.answer(_SILENCE))
def delete_silence(_: Dispatcher, database: OwnDb, silence: int) -> Silence:
    """End a silence now."""
    return silences.end_silence(database, silence)


@router.get("/stations/{station}/detection", responses=_DETECTION)
def get_detection(_: Reader, database: OwnDb, station: str) -> StationDetection:
    """The smallest leak that each circuit could now show."""
    return detection.station_detection(database, station)


@router.post("/stations/{station}/circuits/{circuit}/relearn", responses=_DETECTION)
def post_relearn(
    key: Dispatcher, database: OwnDb, station: str, circuit: str, body: FreshStart
) -> StationDetection:
    """Forget a circuit's normal mismatch and night-time draw, and learn them anew."""
    detection.relearn(database, f"{station}/{circuit}", body.since, key.actor, body.reason)
    return detection.station_detection(database, station)


@router.get("/zones", responses=examples.answer({"items": [_ZONE], "next": None}))
def get_zones(_: Reader, database: Db, cursor: Cursor = None, limit: Limit = 100) -> Page[Zone]:
    """The zones, with their members."""
    return zones.list_zones(database, cursor, limit)


@router.get(
    "/zones/{zone}/balance",
    responses=examples.answer({"zone": "north", "pending": False, "periods": [_ZONE_PERIOD]}),
)
def get_zone_balance(
    _: Reader,
    database: Db,
    zone: str,
    start: Moment,
    end: Moment,
    step: Step = "total",
    unit: HeatUnit = "GJ",
) -> ZoneBalances:
    """What the sources sent and the consumers did not get, over the hours that all members have."""
    return zones.zone_balances(database, zone, start, end, step, unit)
