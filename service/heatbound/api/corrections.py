"""Correcting stored data. Looking into it and uploading files are mounted beside it."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends

from heatbound.api import audit, examples, uploads
from heatbound.api.access import Db, OwnDb, caller_in
from heatbound.operations.access import Caller
from heatbound.operations.corrections import notes, rejects, replace, swap
from heatbound.operations.corrections.entry import Outcome, Request
from heatbound.operations.retract import retract

router = APIRouter(tags=["corrections"])
router.include_router(audit.router)
router.include_router(uploads.router)

Corrector = Annotated[Caller, Depends(caller_in(*uploads.CORRECTORS))]

_WHERE = {"circuit": "block-12/heating", "start": "2026-01-15T00:00:00+03:00"}


def _like(reason: str, **fields: object) -> Any:
    return Body(examples=[{**fields, "reason": reason}])


def _answer(summary: str) -> dict[int | str, dict[str, Any]]:
    return examples.answer({"batch": 18, "summary": summary, "advice": []})


@router.post("/batches/{batch}/retract", responses=_answer("retracted"))
def retract_batch(
    key: Corrector, database: Db, batch: int, body: Annotated[Request, _like("the wrong circuit")]
) -> Outcome:
    """Take a batch out of force, be it readings or a correction. Nothing is deleted."""
    return retract(database, batch, key.actor, body.reason)[0]


@router.post("/corrections/reading", responses=_answer("replaced supply_temp_c 9.0 → 90.0"))
def replace_reading(
    key: Corrector,
    database: OwnDb,
    body: Annotated[replace.Replacement, _like("a typo", **_WHERE, values={"supply_temp_c": 90})],
) -> Outcome:
    """Overrule some values of a stored reading."""
    return replace.replace_reading(database, body, key.actor)[0]


@router.post("/corrections/conflicts", responses=_answer("resolved 1 conflict in block-12/heating"))
def resolve_conflicts(
    key: Corrector,
    database: OwnDb,
    body: Annotated[replace.Resolution, _like("read again on site", **_WHERE, keep="latest")],
) -> Outcome:
    """Decide the conflicts of one moment, or of a range, for one side."""
    return replace.resolve_conflicts(database, body, key.actor)[0]


@router.post("/corrections/swap", responses=_answer("7002 took over from 7001"))
def enter_swap(
    key: Corrector,
    database: OwnDb,
    body: Annotated[
        swap.Swap,
        _like(
            "due for verification",
            circuit="block-14/heating",
            old_meter="7001",
            removed="2026-01-15T10:30:00+03:00",
            closing={"heat_total_gj": 402.5},
            new_meter="7002",
            opening={"heat_total_gj": 0.1},
        ),
    ],
) -> Outcome:
    """Enter the old meter's closing counts and the new one's opening counts."""
    return swap.enter_swap(database, body, key.actor)[0]


@router.post("/corrections/leak", responses=_answer("declared a leak of 12 t in block-12/heating"))
def declare_leak(
    key: Corrector,
    database: OwnDb,
    body: Annotated[notes.Leak, _like("a burst pipe", **_WHERE, end="2026-01-16", mass_t=12)],
) -> Outcome:
    """Declare a mass of water as lost, spread evenly over a time."""
    return notes.declare_leak(database, body, key.actor)[0]


@router.post("/corrections/mark", responses=_answer("marked the time as shut_off in 1 circuit"))
def mark_time(
    key: Corrector,
    database: OwnDb,
    body: Annotated[
        notes.Mark,
        _like(
            "summer",
            kind="shut_off",
            circuits=["block-12/heating"],
            start="2026-05-15",
            end="2026-09-15",
        ),
    ],
) -> Outcome:
    """Mark a time as invalid or as shut off, for one circuit or many."""
    return notes.mark_time(database, body, key.actor)[0]


@router.post(
    "/corrections/cold-water",
    responses=_answer("cold water was 3.4 °C in 2026-01 for 40 circuits of chp-1"),
)
def enter_cold_water(
    key: Corrector,
    database: Db,
    body: Annotated[
        notes.ColdWaterMonth,
        _like("the source's monthly report", source="chp-1", month="2026-01", temp_c=3.4),
    ],
) -> Outcome:
    """Enter a month's cold-water temperature for all the stations of a heat source."""
    return notes.enter_cold_water(database, body, key.actor)[0]


@router.post(
    "/corrections/retry",
    responses=_answer("retried 24 readings: 24 accepted, 0 duplicates, 0 conflicts"),
)
def retry_rejected(
    key: Corrector, database: Db, body: Annotated[rejects.Retry, _like("the circuit was added")]
) -> Outcome:
    """Store the readings that were rejected for a circuit which now exists."""
    return rejects.retry_rejects(database, body, key.actor)[0]
