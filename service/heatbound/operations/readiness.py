"""Where every station stands in a billing month.

All stations are screened by their served totals. Composing a statement takes a hundred times as
long, so that is done only where it is asked for or where the screening leaves a doubt.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple

from heatbound import store
from heatbound.billing.inputs import during, month_period
from heatbound.billing.statement import Content, Issued
from heatbound.hours.results import HeatUnit
from heatbound.operations.issue_statement import StatementRequest
from heatbound.operations.memo import Memo, while_patient
from heatbound.operations.review_statement import (
    Hold,
    Refusal,
    leak_holds,
    review,
    total_holds,
)
from heatbound.operations.statements import get_statement, parsed, statement_numbered
from heatbound.operations.survey import stamps_of, survey
from heatbound.operations.values import StationTotal
from heatbound.site.contract import Contract
from heatbound.store import statements
from heatbound.store.alerts import StoredAlert
from heatbound.store.database import Database, Transaction
from heatbound.store.fingerprints import fingerprints
from heatbound.store.sight import limit_of
from heatbound.store.site import Station
from heatbound.store.statements import Listed

# What needs a person comes first.
State = Literal[
    "refused",
    "out_of_date",
    "missing_hours",
    "held",
    "no_contract",
    "ready",
    "pending",
    "unchecked",
    "not_over",
    "issued",
]
# A statement is filed under the month of its middle, which is never further from its ends.
_FILED_WITHIN = timedelta(days=240)


class Terms(NamedTuple):
    station: Station
    start: datetime
    end: datetime
    contract: Contract | None  # the last in the period
    billed: dict[str, int]  # the circuits' ids, by name
    is_changing: bool  # the contract has several versions in the period


class Amount(NamedTuple):
    totals: dict[Literal["heat", "cooling"], Decimal | None]  # of what the statement bills
    unit: HeatUnit
    is_complete: bool

    @classmethod
    def of(cls, content: Content) -> "Amount":
        amount = cls({}, content.unit, content.complete)
        if content.payable.circuits:
            amount.totals["heat"] = content.payable.total
        if content.payable_cooling:
            amount.totals["cooling"] = content.payable_cooling.total
        return amount


class Finding(NamedTuple):
    is_pending: bool
    holds: tuple[Hold, ...]  # but for open leaks, which come and go under the same stamp
    is_examined: bool = False
    refusal: Refusal | None = None
    amount: Amount | None = None


@dataclass(slots=True)
class Row:
    terms: Terms
    is_over: bool
    statements: list[Listed]  # those that stand and overlap the period, in order of time
    stamp: str = ""
    finding: Finding | None = None
    leaks: Sequence[StoredAlert] = ()
    unsure: set[int] = field(default_factory=set)  # the statements that may be out of date by now

    @property
    def is_issued(self) -> bool:
        """By one statement, or by several that leave no time out."""
        reached = self.terms.start
        for statement in self.statements:
            reached = statement.end if statement.start <= reached else reached
        return reached >= self.terms.end

    @property
    def is_open(self) -> bool:
        return self.is_over and not self.statements

    @property
    def is_issued_whole(self) -> bool:
        return [(s.start, s.end) for s in self.statements] == [(self.terms.start, self.terms.end)]

    @property
    def wants_statement(self) -> bool:
        """A first one, or a revision."""
        return self.is_open or (self.is_issued_whole and self.statements[0].out_of_date)

    @property
    def holds(self) -> list[Hold]:
        finding = self.finding
        if not (finding and (finding.holds or self.leaks)) or finding.is_pending:
            return []
        return [*finding.holds, *leak_holds(self.leaks, self.terms.billed, self.terms.end)]

    @property
    def state(self) -> State:
        if self.statements and self.is_issued:
            return "out_of_date" if any(s.out_of_date for s in self.statements) else "issued"
        if not self.is_open:
            return "refused" if self.is_over else "not_over"
        if self.finding is None:
            return "unchecked"
        if self.finding.is_pending:
            return "pending"
        if self.finding.refusal:
            return "refused"
        if self.terms.contract is None:
            return "no_contract"
        kinds = {hold.kind for hold in self.holds}
        return "missing_hours" if "missing_hours" in kinds else "held" if kinds else "ready"

    @property
    def is_unexamined(self) -> bool:
        return bool(self.unsure) or (
            self.wants_statement
            and not (self.finding and (self.finding.is_examined or self.finding.is_pending))
        )

    @property
    def is_in_doubt(self) -> bool:
        """Its state may change when it is examined: the rules may yet refuse it."""
        terms, finding = self.terms, self.finding
        if self.unsure or not (self.is_unexamined and finding):
            return self.is_unexamined
        has_rules = bool(terms.contract and terms.contract.rules)
        return terms.is_changing or not terms.billed or (has_rules and bool(finding.holds))


def month_rows(database: Database, memo: Memo, month: str, patience_s: float) -> list[Row]:
    """In the order of the stations' ids."""
    with database.read() as transaction:
        rows = bare_rows(transaction, memo, month)
        _mark_unsure(transaction, [row for row in rows if row.is_issued])
        _screen(transaction, memo, month, [row for row in rows if row.wants_statement], patience_s)
    return rows


def bare_rows(transaction: Transaction, memo: Memo, month: str) -> list[Row]:
    """With their terms and statements, and nothing that rests on readings."""
    key, revision = limit_of(transaction), store.site.revision(transaction)
    terms: list[Terms] = memo.get(("terms", month), key, revision) or memo.put(
        ("terms", month), key, revision, _terms(transaction, month)
    )
    if not terms:
        return []
    first, last = min(each.start for each in terms), max(each.end for each in terms)
    months = f"{first - _FILED_WITHIN:%Y-%m}", f"{last + _FILED_WITHIN:%Y-%m}"
    standing, now = defaultdict(list), datetime.now(UTC)
    for statement in statements.listed(transaction, first, last, months):
        standing[statement.station].append(statement)

    def overlapping(own: Terms) -> list[Listed]:
        return [s for s in standing[own.station.id] if s.start < own.end and s.end > own.start]

    return [Row(own, own.end <= now, overlapping(own)) for own in terms]


def _terms(transaction: Transaction, month: str) -> list[Terms]:
    stations, circuits = store.site.stations(transaction), defaultdict(list)
    for circuit in store.site.circuits(transaction):
        circuits[circuit.station.id].append(circuit)
    contracts, found = store.site.contracts(transaction, [each.id for each in stations]), []
    for station in stations:
        start, end = month_period(month, contracts[station.id], station.zone)
        versions = during(contracts[station.id], start, end)
        contract = next((v.settings for v in reversed(versions) if v.settings), None)
        own = circuits[station.id]
        billed = {c.name: c.id for c in own if not contract or contract.terms(c.name).billed}
        found.append(Terms(station, start, end, contract, billed, len(versions) > 1))
    return found


def _mark_unsure(transaction: Transaction, rows: Sequence[Row]) -> None:
    keys = ((s.station, s.start, s.end) for row in rows for s in row.statements)
    current = fingerprints(transaction, keys)
    for row in rows:
        row.unsure = {
            s.id for s in row.statements if current[s.station, s.start, s.end] != s.fingerprint
        }


def _screen(
    transaction: Transaction, memo: Memo, month: str, rows: Sequence[Row], patience_s: float
) -> None:
    billed = {row.terms.station.id: row.terms.billed for row in rows}

    def digest(found: StationTotal) -> Finding:
        return Finding(found.pending, tuple(total_holds(found.total, billed[found.station])))

    spans = {row.terms.station: (row.terms.start, row.terms.end) for row in rows}
    stamps = stamps_of(transaction, spans)
    findings = survey(transaction, memo, ("findings", month), spans, stamps, digest, patience_s)
    leaks, circuit_ids = defaultdict(list), [key for own in billed.values() for key in own.values()]
    for alert in store.alerts.open_leaks(transaction, circuit_ids):
        leaks[alert.station].append(alert)
    for row in rows:
        name = row.terms.station.id
        row.stamp, row.finding, row.leaks = stamps[name], findings.get(name), leaks.get(name, ())


def examine(
    database: Database, memo: Memo, month: str, rows: Sequence[Row], patience_s: float
) -> None:
    """Composes their statements, in order and while there is time, and updates the rows."""
    waiting = {row.terms.station.id: row for row in rows if row.is_unexamined}
    for name, row in while_patient(list(waiting.items()), patience_s):
        if row.unsure:
            row.statements = [_checked(database, each) for each in row.statements]
            row.unsure = set()
            row.finding = row.finding if row.wants_statement else None
        else:
            finding = _examined(database, StatementRequest(station=name, month=month))
            row.finding = memo.put(("findings", month), name, row.stamp, finding)


def _checked(database: Database, listed: Listed) -> Listed:
    return listed._replace(out_of_date=parsed(get_statement(database, listed.id)).out_of_date)


def _examined(database: Database, request: StatementRequest) -> Finding:
    found = review(database, request)
    holds = tuple(hold for hold in found.holds if hold.kind != "open_leak")
    amount = Amount.of(found.content) if found.content else None
    return Finding(found.is_pending, holds, True, found.refusal, amount)


def issued_amounts(database: Database, rows: Sequence[Row]) -> dict[int, Amount]:
    """By the number of each of the rows' statements."""
    with database.read() as transaction:
        stored = [statement_numbered(transaction, s.id) for row in rows for s in row.statements]
    return {each.id: Amount.of(Issued.model_validate_json(each.document)) for each in stored}
