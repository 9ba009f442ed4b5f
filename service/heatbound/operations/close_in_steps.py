"""Closes a month a few seconds at a time, for a person who watches it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, get_args

from heatbound.operations.close_month import ClosingRequest, Obstacle, close_station
from heatbound.operations.memo import Memo, while_patient
from heatbound.operations.readiness import Row, bare_rows, examine
from heatbound.operations.survey import stamps_of
from heatbound.store.database import Database

# What is passed over unless it is asked for.
Extra = Obstacle | Literal["no_contract", "out_of_date"]
EXTRAS: tuple[Extra, ...] = (*get_args(Obstacle), "no_contract", "out_of_date")


@dataclass(frozen=True)
class Step:
    outcomes: Counter[str]  # of `Closing`
    after: str  # the last station dealt with
    remaining: int


def close_step(
    database: Database,
    memo: Memo,
    month: str,
    extras: Collection[Extra],
    actor: str,
    after: str,
    patience_s: float,
) -> Step:
    """Each station commits by itself, so a step may be lost or repeated."""
    with database.read() as transaction:
        rows = bare_rows(transaction, memo, month)
    # The databases order ids differently, so the order of the steps is set here.
    waiting = sorted(
        (row for row in rows if row.terms.station.id > after and _is_wanted(row, extras)),
        key=lambda row: row.terms.station.id,
    )
    request = ClosingRequest(month=month, accept=[o for o in get_args(Obstacle) if o in extras])
    outcomes = Counter[str]()
    for row in while_patient(waiting, patience_s):
        after = row.terms.station.id
        closing = close_station(database, after, request, actor)
        outcomes[closing.outcome] += 1
        if row.is_open and any(r.kind in ("refused", "incomplete") for r in closing.reasons):
            _tell_the_list(database, memo, month, row)
    return Step(outcomes, after, len(waiting) - outcomes.total())


def _is_wanted(row: Row, extras: Collection[Extra]) -> bool:
    if row.is_open:
        return row.terms.contract is not None or "no_contract" in extras
    return "out_of_date" in extras and row.is_issued_whole


def _tell_the_list(database: Database, memo: Memo, month: str, row: Row) -> None:
    """Screening alone may have taken it for ready."""
    terms = row.terms
    with database.read() as transaction:
        (row.stamp,) = stamps_of(transaction, {terms.station: (terms.start, terms.end)}).values()
    examine(database, memo, month, [row], 0)
