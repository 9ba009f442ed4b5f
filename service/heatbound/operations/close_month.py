"""Issues a month's statements for every station that is ready. Each commits by itself."""

from collections.abc import Collection, Iterator
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from heatbound import store
from heatbound.billing.inputs import checked_month
from heatbound.billing.statement import Content
from heatbound.errors import ConflictError
from heatbound.operations.issue_statement import StatementRequest, issue
from heatbound.operations.paging import Name, Page, page_of, place_of
from heatbound.store.database import Database, Transaction
from heatbound.store.site import Circuit

Obstacle = Literal["missing_hours", "conflict", "verification_expired", "open_leak", "incomplete"]
_WARNINGS: dict[str, Obstacle] = {
    "conflict": "conflict",
    "verification_expired": "verification_expired",
    "leak_unknown": "incomplete",
    "cold_water_unknown": "incomplete",
}


class ClosingRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    month: str
    accept: list[Obstacle] = Field([], description="Issue in spite of these")


class Reason(BaseModel):
    kind: Obstacle | Literal["refused"] = Field(description="A refusal cannot be accepted")
    circuit: str | None
    detail: str


class Closing(BaseModel):
    station: str
    outcome: Literal["issued", "revised", "unchanged", "not_ready"]
    statement: int | None = None
    reasons: list[Reason] = []


class _NotReadyError(Exception):
    def __init__(self, reasons: list[Reason]) -> None:
        self.reasons = reasons


def close_page(
    database: Database, request: ClosingRequest, actor: str, cursor: str | None, limit: int
) -> Page[Closing]:
    checked_month(request.month)
    with database.read() as transaction:
        after = place_of(cursor, Name) or ""
        names = [s.id for s in store.site.stations(transaction, after=after, limit=limit + 1)]
    return page_of(names, limit, str, lambda name: close_station(database, name, request, actor))


def close_station(database: Database, station: str, request: ClosingRequest, actor: str) -> Closing:
    def gate(transaction: Transaction, circuits: list[Circuit], content: Content) -> None:
        found = _obstacles(transaction, circuits, content)
        if reasons := [reason for reason in found if reason.kind not in request.accept]:
            raise _NotReadyError(reasons)

    try:
        wanted = StatementRequest(station=station, month=request.month)
        stored, is_new = issue(database, wanted, actor, gate)
    except _NotReadyError as error:
        return Closing(station=station, outcome="not_ready", reasons=error.reasons)
    except ConflictError as error:
        refusal = Reason(kind="refused", circuit=None, detail=str(error))
        return Closing(station=station, outcome="not_ready", reasons=[refusal])
    if not is_new:
        return Closing(station=station, outcome="unchanged", statement=stored.id)
    outcome: Literal["issued", "revised"] = "revised" if stored.supersedes else "issued"
    return Closing(station=station, outcome=outcome, statement=stored.id)


def _obstacles(
    transaction: Transaction, circuits: Collection[Circuit], content: Content
) -> Iterator[Reason]:
    """Missing hours hold a station back even under a rule set: its archive may yet fill them."""
    for name, sheet in content.circuits.items():
        if missing := content.total.circuits[name].hours.missing:
            yield Reason(kind="missing_hours", circuit=name, detail=f"{missing:g} h have no data")
        for warning in sheet.warnings:
            if warning.code in _WARNINGS:
                yield Reason(kind=_WARNINGS[warning.code], circuit=name, detail=warning.text)
    billed = [circuit.id for circuit in circuits if circuit.name in content.circuits]
    for alert in store.alerts.open_leaks(transaction, billed):
        if alert.episode.started < content.end:
            since = alert.episode.started.astimezone(content.start.tzinfo)
            detail = f"alert {alert.id} ({alert.kind}) is open since {since:%F %R}"
            yield Reason(kind="open_leak", circuit=alert.circuit, detail=detail)
