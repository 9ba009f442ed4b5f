"""What a statement holds. Heat is in the statement's unit, and what is not known is null."""

from datetime import date, datetime
from decimal import Decimal

from pydantic import BaseModel, Field

from heatbound.billing.words import sentence
from heatbound.hours.results import Heat, HeatUnit, Period

HEAT_LINES = ("measured", "substituted", "leak", "losses", "cold_water")
# Of the stored statement and its evidence. Every later release must read every earlier format.
FORMAT_VERSION = 1


class Remark(BaseModel):
    """A rule, a warning or a cause. Programs go by `code`; `text` says it in English."""

    code: str
    figures: dict[str, float | str]
    text: str


def remark(code: str, **figures: float | str) -> Remark:
    return Remark(code=code, figures=figures, text=sentence(code, figures, "en"))


class Lines(BaseModel):
    """Decimal strings. The lines that are known add up to `total` exactly."""

    measured: Decimal | None
    substituted: Decimal | None
    leak: Decimal | None
    losses: Decimal | None
    cold_water: Decimal | None
    total: Decimal | None
    drawn_mass_t: Decimal | None = Field(description="Measured, substituted and leaked")


class Payable(Lines):
    circuits: dict[str, Lines]


class TimeBalance(BaseModel):
    """Hours, which add up to the period. Low and high flow are billed as measured."""

    working: float
    low_flow: float
    high_flow: float
    no_power: float
    fault: float
    low_delta_t: float
    no_data: float
    shut_off: float


class Row(BaseModel):
    """A day, or the whole period, as it was metered."""

    start: datetime
    end: datetime
    heat: float | None
    heat_bound: float | None
    left_out: float = Field(description="Metered in time that is substituted, and so not billed")
    substituted: float
    supply_mass_t: float | None
    supply_mass_bound_t: float | None
    return_mass_t: float | None
    return_mass_bound_t: float | None
    mass_difference_t: float | None
    drawn_mass_t: float | None
    drawn_mass_bound_t: float | None
    supply_temp_c: float | None
    return_temp_c: float | None
    delta_t_k: float | None
    supply_pressure_mpa: float | None
    return_pressure_mpa: float | None
    working_h: float
    idle_h: float
    events: list[str] = Field(description="The parts of the balance of time, other than working")
    faults: list[str] = Field(description="The device's own codes")


class CounterValue(BaseModel):
    time: datetime
    value: float
    interpolated: bool


class CounterEnds(BaseModel):
    meter: str | None
    counter: str = Field(description="A snapshot's field. Heat is in the statement's unit")
    start: CounterValue
    end: CounterValue


class MeterEntry(BaseModel):
    serial: str
    next_verification: date | None


class SetupEntry(BaseModel):
    since: datetime
    scheme: str
    method: str
    meter_class: str | None
    flow_lower_m3h: float | None
    flow_upper_m3h: float | None
    cold_water_temp_c: float | None


class CircuitSheet(BaseModel):
    is_cooling: bool
    meters: list[MeterEntry]
    setups: list[SetupEntry]
    reported_cold_water_c: list[float]
    basis: str | None = Field(description="Of the billed heat: recomputed, meter or mixed")
    measured: Heat | None = Field(description="The `measured` line unrounded, with its bound")
    meter_heat: float | None
    recomputed_heat: float | None
    meter_less_recomputed: float | None = Field(description="Over the time in which both are known")
    rules: dict[str, Remark] = Field(description="How each payable line came about")
    warnings: list[Remark]
    time: TimeBalance
    counters: list[CounterEnds]
    days: list[Row]
    totals: Row


class Heading(BaseModel):
    station_name: str
    timezone: str
    customer: str | None
    address: str | None
    contract_number: str | None
    supplier: str | None
    rule_set: str | None
    language: str
    decimals: int


class Content(BaseModel):
    """All that follows from the inputs."""

    station: str
    start: datetime
    end: datetime
    unit: HeatUnit
    complete: bool = Field(description="False if some time or line is neither known nor replaced")
    heading: Heading
    payable: Payable
    payable_cooling: Payable | None = Field(description="Cooling is never netted against heating")
    measured_bound: float | None = Field(description="Of `payable.measured`; never added to it")
    total: Period = Field(description="As the values route serves it")
    circuits: dict[str, CircuitSheet] = Field(description="Those that are billed")


class Change(BaseModel):
    """This revision less the one before. Null where the two cannot be subtracted."""

    payable: Lines | None
    payable_cooling: Lines | None
    causes: list[Remark]


class Issued(Content):
    """The part that never changes. Its bytes are `statement.json` in the evidence."""

    id: int
    month: str = Field(description="The billing month that holds the middle of the period")
    issued_at: datetime
    issued_by: str
    revision: int
    supersedes: int | None
    change: Change | None
    version: str = Field(description="Of Heatbound")
    format_version: int = Field(1, description="Of this document and of its evidence")
    evidence_sha256: str = Field(description="Of the list of the evidence's files and their hashes")


class Void(BaseModel):
    at: datetime
    by: str
    reason: str


class Status(BaseModel):
    sha256: str = Field(description="Of the stored bytes of the part that never changes")
    out_of_date: bool = Field(description="Issuing it now would give something else")
    superseded_by: int | None
    void: Void | None


class Statement(Status, Issued):
    pass
