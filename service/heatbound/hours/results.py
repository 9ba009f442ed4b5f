"""The figures of a period, as they are served."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from heatbound.metrology.quantity import DeltaM3, Quantity

HeatUnit = Literal["GJ", "Gcal", "MWh", "kWh"]


class Heat(Quantity):
    budget: dict[str, float] | None = Field(description="Each term's size, in the value's unit")


class Imbalance(Quantity):
    tolerance: float = Field(description="The most that healthy meters and rounding can produce")


class HourCounts(BaseModel):
    """The period's hours, by how its heat is known. Part of an hour counts as a fraction."""

    measured: int | float
    interpolated: int | float
    missing: int | float


class CircuitResult(BaseModel):
    """What does not apply or is not known is null."""

    heat: Heat | None
    supply_mass: Quantity | None
    return_mass: Quantity | None
    drawn_mass: Quantity | None
    imbalance: Imbalance | None
    delta_m3: DeltaM3 | None
    meter_heat: float | None = Field(description="The device's register, wherever it is known")
    recomputed_heat: float | None = Field(description="From masses and temperatures, where known")
    supply_temp_c: float | None = Field(description="Weighted by mass")
    return_temp_c: float | None = Field(description="Weighted by mass")
    is_cooling: bool = Field(description="If so, `heat` is the heat that was taken away")
    basis: Literal["recomputed", "meter", "mixed"] | None
    hours: HourCounts
    flags: list[str]


class Period(BaseModel):
    start: datetime
    end: datetime
    heat: Quantity | None = Field(description="The station's; its percentages are δ_c")
    cooling: Quantity | None = Field(description="The cooling circuits', which `heat` leaves out")
    drawn_mass: Quantity | None = Field(description="The station's; its percentages are δ_mc")
    complete: bool = Field(description="False if any circuit has a missing hour")
    flags: list[str]
    circuits: dict[str, CircuitResult]
