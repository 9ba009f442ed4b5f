"""A preview with all that stands in the way of issuing it, and the issue of just what was seen."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from heatbound import store
from heatbound.billing.compose import compose
from heatbound.billing.evidence import sha256
from heatbound.billing.inputs import during
from heatbound.billing.revisions import differences
from heatbound.billing.statement import Content, Issued, Remark
from heatbound.billing.substitution import LackingError
from heatbound.errors import ConflictError
from heatbound.hours.results import Period
from heatbound.operations.close_month import Obstacle
from heatbound.operations.issue_statement import Outcome, StatementRequest, issue, resolve
from heatbound.operations.statement_inputs import load_inputs
from heatbound.operations.values import is_pending
from heatbound.store import statements
from heatbound.store.alerts import StoredAlert
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit, Station

_FLAGS: tuple[Obstacle, ...] = ("conflict", "verification_expired")
_UNKNOWN_LINES = {"leak_unknown", "cold_water_unknown"}


class Hold(NamedTuple):
    """Why closing the month would pass a station over."""

    kind: Obstacle
    circuit: str
    hours: float | None = None  # that are missing
    alert: int | None = None


class Refusal(NamedTuple):
    """Why the rules give no figure. If a rule lacks settings, it is named with its circuit."""

    text: str
    circuit: str | None = None
    rule: Remark | None = None
    lacking: Sequence[str] = ()


@dataclass(frozen=True)
class Review:
    station: Station
    start: datetime
    end: datetime
    has_contract: bool
    is_pending: bool
    overlapped: list[int]  # the statements of other periods that stand in this one
    standing: Issued | None  # for just this period
    content: Content | None = None
    refusal: Refusal | None = None
    holds: tuple[Hold, ...] = ()
    is_as_standing: bool = False


def review(database: Database, request: StatementRequest) -> Review:
    with database.read() as transaction:
        station, circuits, start, end = resolve(transaction, request)
        contracts = during(store.site.contracts(transaction, [station.id])[station.id], start, end)
        others = statements.standing(transaction, station.id, start, end)
        same = next((each for each in others if (each.start, each.end) == (start, end)), None)
        found = Review(
            station,
            start,
            end,
            has_contract=any(version.settings for version in contracts),
            is_pending=is_pending(transaction, circuits, start, end),
            overlapped=[each.id for each in others if each is not same],
            standing=Issued.model_validate_json(same.document) if same else None,
        )
        try:
            content = compose(load_inputs(transaction, station, circuits, start, end))
        except LackingError as error:
            refusal = Refusal(str(error), error.circuit, error.rule, error.lacking)
            return replace(found, refusal=refusal)
        except ConflictError as error:
            return replace(found, refusal=Refusal(str(error)))
        return replace(
            found,
            content=content,
            holds=tuple(_holds(transaction, circuits, content)),
            is_as_standing=bool(same and not differences(json.loads(same.document), content)),
        )


def seal(content: Content, holds: Iterable[Hold]) -> str:
    """Of what a person agrees to by issuing: the period, the amounts and what was in the way."""
    agreed = {"station", "start", "end", "unit", "complete", "payable", "payable_cooling"}
    return sha256(f"{content.model_dump_json(include=agreed)}{sorted(map(repr, holds))}".encode())


def issue_as_seen(database: Database, request: StatementRequest, actor: str, seen: str) -> Outcome:
    """`seen` is the seal of the preview."""

    def gate(transaction: Transaction, circuits: list[Circuit], content: Content) -> None:
        if seal(content, _holds(transaction, circuits, content)) != seen:
            raise ConflictError(
                "the statement has changed since it was previewed, so nothing was issued; "
                "check it again"
            )

    return issue(database, request, actor, gate)


def _holds(transaction: Transaction, circuits: list[Circuit], content: Content) -> Iterator[Hold]:
    yield from total_holds(content.total, content.circuits)
    for name, sheet in content.circuits.items():
        if any(warning.code in _UNKNOWN_LINES for warning in sheet.warnings):
            yield Hold("incomplete", name)
    leaks = store.alerts.open_leaks(transaction, [circuit.id for circuit in circuits])
    yield from leak_holds(leaks, content.circuits, content.end)


def total_holds(total: Period, billed: Collection[str]) -> Iterator[Hold]:
    """Those that show in the served figures, with no statement composed."""
    for name in billed:
        result = total.circuits[name]
        if result.hours.missing:
            yield Hold("missing_hours", name, hours=result.hours.missing)
        yield from (Hold(flag, name) for flag in _FLAGS if flag in result.flags)


def leak_holds(
    leaks: Iterable[StoredAlert], billed: Collection[str], end: datetime
) -> Iterator[Hold]:
    for alert in leaks:
        if alert.circuit and alert.circuit in billed and alert.episode.started < end:
            yield Hold("open_leak", alert.circuit, alert=alert.id)
