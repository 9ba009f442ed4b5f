from typing import Annotated

from fastapi import APIRouter, Query

from heatbound.api import examples
from heatbound.api.access import Cursor, Db, Ingester, Limit, OptionalMoment, OwnDb, RawJson, Reader
from heatbound.operations import meters
from heatbound.operations.meters import Frame, HeardMeter, MeterState
from heatbound.operations.paging import Page
from heatbound.operations.receive import ParcelReceipt, receive_json

router = APIRouter(tags=["meters"])

_TIME = examples.SNAPSHOT["time"]
_METER = {
    "id": "11120895",
    "circuits": ["block-12/heating"],
    "protocol": "mbus",
    "address": "tcp://192.0.2.10:10001 address 5",
    "status": "ok",
    "last_contact": "2026-01-15T07:00:01Z",
    "last_error": "no answer",
    "last_error_at": "2026-01-14T21:15:04Z",
    "clock_offset_s": -42.0,
}
_HEARD = {"id": "00412399", "origin": "wmbusmeters/00412399", "last_heard": "2026-01-15T07:02:10Z"}
_FRAME = {
    "batch": 17,
    "origin": "tcp://192.0.2.10:10001 address 5",
    "received": _TIME,
    "start": _TIME,
    "end": _TIME,
    "hex": "68161668080572785634122d4d01040100000004fb09130000002e16",
}
_PARCEL = {
    "source": "mqtt",
    "messages": [
        {"origin": "heat/14", "received": _TIME, "raw": "e30=", "readings": [examples.SNAPSHOT]}
    ],
    "contacts": [{"meter": "00412345", "at": _TIME}],
    "strangers": [],
}
_OBJECTS = {"type": "array", "items": {"type": "object"}}
_PARCEL_BODY = examples.body(
    {"source": {"enum": ["mbus", "modbus", "mqtt"]}}
    | dict.fromkeys(("messages", "contacts", "strangers"), _OBJECTS),
    _PARCEL,
)


@router.get("/meters", responses=examples.answer({"items": [_METER], "next": None}))
def get_meters(
    _: Reader, database: OwnDb, cursor: Cursor = None, limit: Limit = 100
) -> Page[MeterState]:
    """Each meter's last contact, last error and clock offset."""
    return meters.list_meters(database, cursor, limit)


@router.get("/meters/{meter}", responses=examples.answer(_METER))
def get_meter(_: Reader, database: OwnDb, meter: str) -> MeterState:
    """One meter's state."""
    return meters.meter_named(database, meter)


@router.get("/heard-meters", responses=examples.answer({"items": [_HEARD], "next": None}))
def get_heard_meters(
    _: Reader, database: Db, cursor: Cursor = None, limit: Limit = 100
) -> Page[HeardMeter]:
    """Meters that were heard over MQTT but are not configured. A site file adopts them."""
    return meters.list_heard(database, cursor, limit)


@router.get("/frames", responses=examples.answer({"items": [_FRAME], "next": None}))
def get_frames(
    _: Reader,
    database: Db,
    circuit: Annotated[str, Query(examples=["block-12/heating"])],
    start: OptionalMoment = None,
    end: OptionalMoment = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[Frame]:
    """The bytes that the collectors read the readings from, for those that begin in the range."""
    return meters.list_frames(database, circuit, start, end, cursor, limit)


@router.post("/parcels", openapi_extra=_PARCEL_BODY, responses=examples.answer(examples.RECEIPT))
def post_parcel(key: Ingester, database: OwnDb, body: RawJson) -> ParcelReceipt:
    """What `heatbound collect` sends: readings with their frames in base64, and meters' states.

    Sending it again is safe. Other programs should post to `/v1/readings`.
    """
    return receive_json(database, body, key.actor)
