"""What came in, what was not used, and who changed what."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from heatbound.api import examples
from heatbound.api.access import Cursor, Db, Limit, OptionalMoment, OwnDb, Reader
from heatbound.operations.corrections import history, logs, rejects, set_aside
from heatbound.operations.corrections.scope import Scope
from heatbound.operations.paging import Page
from heatbound.store.audit import SettingsChange

router = APIRouter()

AnyCircuit = Annotated[str | None, Query(description="station/circuit; without it, all")]

_AT = "2026-01-15T07:00:00Z"
_HOUR = {"start": examples.RECORD["start"], "end": examples.RECORD["end"]}
_BATCH = {
    "id": 17,
    "received_at": _AT,
    "actor": "key scada",
    "source": "http",
    "replaces": False,
    "reason": None,
    "retracted": None,
}
_HISTORY = {
    "in_force": examples.RECORD,
    "arrivals": [
        {"batch": _BATCH, "state": "in_force", "differs_in": [], "reading": examples.RECORD},
        {
            "batch": {**_BATCH, "id": 18},
            "state": "conflict",
            "differs_in": ["supply_mass_t"],
            "reading": {**examples.RECORD, "supply_mass_t": 11.0},
        },
    ],
}


def _page(**item: object) -> dict[int | str, dict[str, Any]]:
    return examples.answer({"items": [item], "next": None})


@router.get("/batches", responses=_page(batch=_BATCH, circuits=["block-12/heating"], **_HOUR))
def get_batches(
    _: Reader,
    database: Db,
    circuit: AnyCircuit = None,
    source: Annotated[str | None, Query(description="Such as file, mqtt or swap")] = None,
    corrections: Annotated[bool, Query(description="Only corrections and retractions")] = False,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[logs.BatchEntry]:
    """Deliveries of readings, and corrections, newest first."""
    return logs.list_batches(database, circuit, source, corrections, cursor, limit)


@router.get("/readings/history", responses=_page(**_HISTORY))
def get_reading_history(
    _: Reader,
    database: OwnDb,
    circuit: Annotated[str, Query(examples=["block-12/heating"])],
    start: OptionalMoment = None,
    end: OptionalMoment = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[history.ReadingHistory]:
    """Every arrival of the readings that begin in the range, oldest first."""
    scope = Scope(circuit, start, end)
    return history.list_histories(database, scope, cursor, limit, only_conflicts=False)


@router.get("/conflicts", responses=_page(**_HISTORY))
def get_conflicts(
    _: Reader,
    database: OwnDb,
    circuit: AnyCircuit = None,
    start: OptionalMoment = None,
    end: OptionalMoment = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[history.ReadingHistory]:
    """The readings that came again with other values, and that nobody has decided on."""
    scope = Scope(circuit, start, end)
    return history.list_histories(database, scope, cursor, limit, only_conflicts=True)


@router.get(
    "/set-aside",
    responses=_page(
        circuit="block-12/heating",
        meter="11120895",
        **_HOUR,
        field="supply_temp_c",
        value=-273.0,
        cause="impossible",
    ),
)
def get_set_aside(
    _: Reader,
    database: OwnDb,
    circuit: AnyCircuit = None,
    start: OptionalMoment = None,
    end: OptionalMoment = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[set_aside.SetAside]:
    """The values that the computed hours do not use."""
    return set_aside.list_set_aside(database, Scope(circuit, start, end), cursor, limit)


@router.get(
    "/rejected",
    responses=_page(
        id=3,
        batch=17,
        index=1,
        received_at=_AT,
        actor="key scada",
        origin="",
        reason="a reading must be an object, not 7",
        raw="7",
        size_bytes=1,
    ),
)
def get_rejected(
    _: Reader,
    database: Db,
    batch: Annotated[int | None, Query(ge=1, le=2**62)] = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[rejects.RejectedInput]:
    """Input that gave no reading and has not been retried, oldest first."""
    return rejects.list_rejects(database, batch, cursor, limit)


@router.get(
    "/notes",
    responses=_page(
        batch={**_BATCH, "source": "leak", "reason": "a burst pipe"},
        kind="leak",
        circuit="block-12/heating",
        source=None,
        **_HOUR,
        value=12.0,
    ),
)
def get_notes(
    _: Reader,
    database: OwnDb,
    circuit: AnyCircuit = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[logs.NoteEntry]:
    """The leaks, marked times and cold-water temperatures in force, newest first."""
    return logs.list_notes(database, circuit, cursor, limit)


@router.get(
    "/changes",
    responses=_page(
        id=9,
        at=_AT,
        actor="admin",
        subject="circuit block-12/heating",
        since=_AT,
        details=["basis: auto → meter"],
    ),
)
def get_changes(
    _: Reader,
    database: Db,
    subject: Annotated[str | None, Query(description="Any part of it, such as an id")] = None,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[SettingsChange]:
    """The log of changes to the settings, newest first."""
    return logs.list_changes(database, subject, cursor, limit)
