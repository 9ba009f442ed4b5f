"""Previews and issues a statement."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from heatbound import __version__, store
from heatbound.billing import evidence
from heatbound.billing.compose import compose
from heatbound.billing.inputs import Inputs, month_of, month_period
from heatbound.billing.revisions import change, differences
from heatbound.billing.statement import FORMAT_VERSION, Change, Content, Issued
from heatbound.errors import ConflictError, InputError, UnavailableError
from heatbound.operations.lookup import station_named
from heatbound.operations.statement_inputs import load_inputs, provenance_files
from heatbound.operations.statements import statement_numbered
from heatbound.operations.values import is_pending
from heatbound.site.calendar import parse_range
from heatbound.store import statements
from heatbound.store.database import Database, Transaction
from heatbound.store.fingerprints import fingerprints
from heatbound.store.site import Circuit, Station
from heatbound.store.statements import Check, Stored

_PERIOD_MAX = timedelta(days=400)
_ATTEMPTS = 5

# Sees a statement before it is issued, and stops that by raising.
Gate = Callable[[Transaction, list[Circuit], Content], None]


class StatementRequest(BaseModel):
    """Either `month`, or `start` and `end`."""

    model_config = ConfigDict(extra="forbid")

    station: str
    month: str | None = Field(None, description="The contract's billing period, as 2026-01")
    start: str | None = None
    end: str | None = Field(None, description="Exclusive")


class Outcome(NamedTuple):
    stored: Stored
    is_new: bool


@dataclass(frozen=True)
class _Draft:
    inputs: Inputs
    content: Content
    fingerprint: str
    previous: Issued | None
    change: Change | None
    evidence: bytes
    evidence_sha256: str


def preview(database: Database, request: StatementRequest) -> Content:
    """What a statement would hold now, even if the period is not over. Nothing is stored."""
    with database.read() as transaction:
        station, circuits, start, end = resolve(transaction, request)
        return compose(load_inputs(transaction, station, circuits, start, end))


def issue(
    database: Database, request: StatementRequest, actor: str, gate: Gate = lambda *_: None
) -> Outcome:
    """It is computed from one consistent view, which keeps no writer waiting, and then stored."""
    for _ in range(_ATTEMPTS):
        with database.read() as transaction:
            draft = _draft(transaction, request, gate)
        if isinstance(draft, Stored):
            return Outcome(replace(draft, check=replace(draft.check, out_of_date=False)), False)
        if stored := _commit(database, draft, actor):
            return Outcome(stored, True)
    raise UnavailableError("others keep issuing statements for this period; try again")


def resolve(
    transaction: Transaction, request: StatementRequest
) -> tuple[Station, list[Circuit], datetime, datetime]:
    station = station_named(transaction, request.station)
    if request.month is not None and request.start is None and request.end is None:
        contracts = store.site.contracts(transaction, [station.id])[station.id]
        start, end = month_period(request.month, contracts, station.zone)
    elif request.month is None and request.start is not None and request.end is not None:
        start, end = parse_range(request.start, request.end, station.zone)
    else:
        raise InputError("give either month, or start and end")
    if end - start > _PERIOD_MAX:
        raise InputError(f"a statement covers at most {_PERIOD_MAX.days} days")
    return station, store.site.circuits(transaction, [station.id]), start, end


def _draft(transaction: Transaction, request: StatementRequest, gate: Gate) -> _Draft | Stored:
    """The statement that stands, if issuing it again would give the same."""
    station, circuits, start, end = resolve(transaction, request)
    if end > datetime.now(UTC):
        raise ConflictError(f"the period is not over until {_local(end, station)}")
    standing = _standing(transaction, station, start, end)
    if is_pending(transaction, circuits, start, end):
        raise ConflictError("readings in the period await computing; try again shortly")
    (fingerprint,) = fingerprints(transaction, [(station.id, start, end)]).values()
    if standing and standing.check == Check(fingerprint, out_of_date=False):
        return standing
    inputs = load_inputs(transaction, station, circuits, start, end)
    content = compose(inputs)
    if standing and not differences(json.loads(standing.document), content):
        return standing
    gate(transaction, circuits, content)
    previous, changed = None, None
    if standing:
        previous = Issued.model_validate_json(standing.document)
        before = evidence.read_inputs(
            evidence.unpack(statements.evidence(transaction, standing.id))
        )
        changed = change(previous, before, content, inputs, __version__)
    files = evidence.input_files(inputs) | provenance_files(transaction, circuits, inputs)
    sums = evidence.sums(files)
    packed = evidence.pack({evidence.SUMS: sums} | files)
    return _Draft(inputs, content, fingerprint, previous, changed, packed, evidence.sha256(sums))


def _standing(
    transaction: Transaction, station: Station, start: datetime, end: datetime
) -> Stored | None:
    found = statements.standing(transaction, station.id, start, end)
    for other in found:
        if (other.start, other.end) != (start, end):
            raise ConflictError(
                f"the period overlaps that of statement {other.id}, {_local(other.start, station)} "
                f"to {_local(other.end, station)}; if that was issued in error, void it"
            )
    return found[0] if found else None


def _commit(database: Database, draft: _Draft, actor: str) -> Stored | None:
    """None if another statement for this time was issued or voided since the draft was made."""
    inputs, previous = draft.inputs, draft.previous

    def work(transaction: Transaction) -> Stored | None:
        statements.take_turn(transaction)
        standing = statements.standing(transaction, inputs.station, inputs.start, inputs.end)
        if [other.id for other in standing] != ([previous.id] if previous else []):
            return None
        contracts = store.site.contracts(transaction, [inputs.station])[inputs.station]
        issued = Issued(
            **dict(draft.content),
            id=statements.next_id(transaction),
            month=month_of(inputs.start, inputs.end, contracts, inputs.zone),
            issued_at=datetime.now(UTC),
            issued_by=actor,
            revision=previous.revision + 1 if previous else 1,
            supersedes=previous.id if previous else None,
            change=draft.change,
            version=__version__,
            format_version=FORMAT_VERSION,
            evidence_sha256=draft.evidence_sha256,
        )
        document = issued.model_dump_json().encode()
        statements.add(transaction, issued, document, evidence.sha256(document), draft.evidence)
        statements.save_checks(transaction, {issued.id: Check(draft.fingerprint, False)})
        return statement_numbered(transaction, issued.id)

    return database.write(work)


def _local(moment: datetime, station: Station) -> str:
    return moment.astimezone(station.zone).isoformat()
