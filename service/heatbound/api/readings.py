from typing import Annotated, Any

from fastapi import APIRouter, Query

from heatbound.api import examples
from heatbound.api.access import Cursor, Ingester, Limit, OptionalMoment, OwnDb, RawJson, Reader
from heatbound.operations.ingest import READINGS_MAX, Receipt, ingest_json
from heatbound.operations.paging import Page
from heatbound.operations.readings import list_readings

router = APIRouter(tags=["readings"])

_READING = {"anyOf": [examples.schema_of("Record"), examples.schema_of("Snapshot")]}
READINGS_BODY = examples.body(
    {"readings": {"type": "array", "items": _READING, "maxItems": READINGS_MAX}},
    {"readings": [examples.RECORD, examples.SNAPSHOT]},
)


@router.post("/readings", openapi_extra=READINGS_BODY, responses=examples.answer(examples.RECEIPT))
def post_readings(key: Ingester, database: OwnDb, body: RawJson) -> Receipt:
    """Store readings. The answer comes once they are durable, and sending them again is safe.

    A bad reading is rejected by its index and kept for inspection; the others are stored.
    """
    return ingest_json(database, body, key.actor)


@router.get("/readings", responses=examples.answer({"items": [examples.RECORD], "next": None}))
def get_readings(
    _: Reader,
    database: OwnDb,
    circuit: Annotated[str, Query(examples=["block-12/heating"])],
    start: OptionalMoment = None,
    end: OptionalMoment = None,
    cursor: Cursor = None,
    limit: Limit = 1000,
) -> Page[dict[str, Any]]:
    """The readings in force that begin in the range, oldest first, with their fields as posted."""
    return list_readings(database, circuit, start, end, cursor, limit)
