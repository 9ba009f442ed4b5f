"""Compares a statement with another party's figure, or with a check meter."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from heatbound.billing.dispute import Comparison, Figure, compare
from heatbound.billing.statement import Issued, remark
from heatbound.errors import ConflictError, InputError
from heatbound.hours.results import HeatUnit
from heatbound.operations.lookup import circuit_named
from heatbound.operations.statements import statement_numbered
from heatbound.operations.values import is_pending, periods
from heatbound.store.database import Database, Transaction
from heatbound.store.statements import Stored
from heatbound_collectors.units import GJ_PER

_Size = Annotated[float, Field(ge=0, le=1e15)]


class Dispute(BaseModel):
    """Either `value`, with its bound if it has one, or `check_circuit`."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    circuit: str | None = Field(None, description="Of the statement; else its heating circuits")
    value: Annotated[float, Field(ge=-1e15, le=1e15)] | None = None
    bound: _Size | None = None
    bound_percent: _Size | None = None
    unit: HeatUnit | None = Field(None, description="Of the value; else the statement's")
    check_circuit: str | None = Field(None, description="station/circuit")


def settle_dispute(database: Database, statement_id: int, dispute: Dispute) -> Comparison:
    bounds = [bound for bound in (dispute.bound, dispute.bound_percent) if bound is not None]
    is_check = dispute.check_circuit is not None
    if is_check == (dispute.value is not None) or len(bounds) > (not is_check):
        raise InputError("give either a value, with at most one bound, or a check circuit")
    with database.read() as transaction:
        stored = statement_numbered(transaction, statement_id)
        statement = Issued.model_validate_json(stored.document)
        if dispute.value is None:
            theirs = _check_meter(transaction, stored, statement, dispute)
            return compare(statement, dispute.circuit, theirs, [])
    scale = float(GJ_PER[dispute.unit or statement.unit] / GJ_PER[statement.unit])
    bound = dispute.bound or abs(dispute.value) * (dispute.bound_percent or 0) / 100
    theirs = Figure(value=dispute.value * scale, bound=bound * scale)
    return compare(statement, dispute.circuit, theirs, [] if bounds else [remark("taken_as_exact")])


def _check_meter(
    transaction: Transaction, stored: Stored, statement: Issued, dispute: Dispute
) -> Figure:
    check = circuit_named(transaction, dispute.check_circuit or "")
    compared = [dispute.circuit] if dispute.circuit else statement.payable.circuits
    if check.station.id == stored.station and check.name in compared:
        raise InputError(
            f"{check.path} is part of the figure that it would check; name the billing circuit"
        )
    if is_pending(transaction, [check], stored.start, stored.end):
        raise ConflictError(f"readings of {check.path} await computing; try again shortly")
    edges = stored.start, stored.end
    (period,) = periods(transaction, check.station, [check], edges, statement.unit)
    result = period.circuits[check.name]
    if result.heat is None or result.hours.missing:
        raise ConflictError(
            f"{check.path} has no data for {result.hours.missing:g} h of the period"
        )
    return Figure(value=result.heat.value, bound=result.heat.bound)
