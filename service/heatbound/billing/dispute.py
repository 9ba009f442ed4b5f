"""Whether another figure agrees with a statement's, within the bounds of the two."""

import math

from pydantic import BaseModel, Field

from heatbound.billing.statement import Content, Remark, remark
from heatbound.errors import ConflictError, NotFoundError


class Figure(BaseModel):
    value: float
    bound: float | None


class Comparison(BaseModel):
    unit: str
    ours: Figure = Field(description="The measured part: no other line has a bound")
    theirs: Figure
    difference: float = Field(description="Theirs less ours")
    en: float | None = Field(description="|difference| / √(U₁² + U₂²); null if it cannot be had")
    agrees: bool | None = Field(description="E_n ≤ 1; null where a bound is unknown")
    remarks: list[Remark]


def compare(
    statement: Content, circuit: str | None, theirs: Figure, remarks: list[Remark]
) -> Comparison:
    """With no `circuit`, the heating circuits together. The two errors count as independent."""
    if circuit is not None and circuit not in statement.circuits:
        raise NotFoundError(f"the statement bills only {', '.join(statement.circuits)}")
    names = [circuit] if circuit else list(statement.payable.circuits)
    sheets = [statement.circuits[name] for name in names]
    parts = [sheet.measured for sheet in sheets if sheet.measured]
    if not parts:
        raise ConflictError("the statement has no measured heat to compare")
    ours = Figure(
        value=math.fsum(part.value for part in parts),
        bound=parts[0].bound if circuit else statement.measured_bound,
    )
    lost_h = max(
        s.totals.idle_h - s.time.shut_off + s.totals.working_h * (s.measured is None)
        for s in sheets
    )
    if lost_h > 1e-6:
        remarks = [*remarks, remark("part_of_the_period", hours=lost_h)]
    difference, en, agrees = theirs.value - ours.value, None, None
    if ours.bound is None or theirs.bound is None:
        remarks = [*remarks, remark("no_bound")]
    else:
        allowed = math.hypot(ours.bound, theirs.bound)
        en, agrees = abs(difference) / allowed if allowed else None, abs(difference) <= allowed
    return Comparison(
        unit=statement.unit,
        ours=ours,
        theirs=theirs,
        difference=difference,
        en=en,
        agrees=agrees,
        remarks=remarks,
    )
