"""What is measured where in a circuit, and by which method its errors are estimated."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heatbound.metrology import steam
from heatbound.metrology.instruments import Instruments, Kelvin, Percent
from heatbound.metrology.state import Properties
from heatbound.metrology.water import PRESSURE_MAX_MPA
from heatbound_collectors.config import Config, Number, key_error
from heatbound_collectors.reading import Pipe

Scheme = Literal["closed", "open-two-meters", "open-three-meters", "single-pipe"]
Method = Literal["gost-8.728", "en-1434", "mi-2553", "mi-2553-max", "gum"]
Pressure = Annotated[Number, Field(gt=0, le=PRESSURE_MAX_MPA)]

CLASS_METHODS: tuple[Method, ...] = ("gost-8.728", "en-1434")
WORST_CASE_METHOD: Method = "mi-2553-max"
# GOST R 8.728 (9), (15); MI 2553 (3.23), (3.24); a rectangular distribution with k = 2.
METHOD_FACTORS: dict[Method, float] = {
    "gost-8.728": 1.1,
    "en-1434": 1.1,
    "mi-2553": 1,
    "mi-2553-max": 1,
    "gum": 2 / math.sqrt(3),
}
DEFAULT_PRESSURE_MPA = 1.6
COLD_WATER_MAX_C = 50


class ColdWater(Config):
    temp_c: Annotated[Number, Field(ge=0, le=COLD_WATER_MAX_C)] = 5
    pressure_mpa: Pressure = DEFAULT_PRESSURE_MPA
    limit_k: Kelvin | None = None


class Setup(Config):
    scheme: Scheme
    instruments: Instruments
    method: Method
    medium: Literal["water", "steam", "saturated-steam"] = "water"
    duty: Literal["heating", "cooling"] = "heating"
    properties: Properties = "iapws-if97"
    dryness: Annotated[Number, Field(gt=0, le=1)] | None = None  # where a reading has none
    flow_meter: Literal["supply", "return"] = "supply"
    draw_pipes: Annotated[tuple[Literal["hot_water", "makeup"], ...], Field(min_length=1)] = (
        "hot_water",
    )
    cold_water: ColdWater | None = ColdWater()
    contract_pressure_mpa: (
        dict[Pipe, Annotated[Number, Field(gt=0, le=steam.PRESSURE_MAX_MPA)]] | None
    ) = None
    imbalance_tolerance_percent: Percent | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method in CLASS_METHODS and not self.is_steam:
            billing = self.instruments.flow_meter(self.flow_meter)
            if not (self.instruments.meter_class and billing.flow_upper_m3h):
                raise key_error(
                    "instruments", f"{self.method} needs meter_class and flow_upper_m3h"
                )
        if self.scheme == "single-pipe" and self.flow_meter == "return":
            raise key_error("flow_meter", "a single-pipe circuit has no return")
        if len(set(self.draw_pipes)) < len(self.draw_pipes):
            raise key_error("draw_pipes", "names a pipe twice")
        return self

    @model_validator(mode="after")
    def _check_medium(self) -> Self:
        if self.is_steam and self.method in CLASS_METHODS:
            raise key_error(
                "method", f"{self.method} is for water; use mi-2553, mi-2553-max or gum"
            )
        if self.duty == "cooling" and (self.is_steam or self.scheme != "closed"):
            raise key_error("duty", "cooling is defined only for water in a closed circuit")
        if self.dryness and self.medium != "saturated-steam":
            raise key_error("dryness", "belongs to saturated-steam only")
        for pipe, pressure_mpa in (self.contract_pressure_mpa or {}).items():
            if pressure_mpa > PRESSURE_MAX_MPA and not (pipe == "supply" and self.is_steam):
                raise key_error("contract_pressure_mpa", f"water is at most {PRESSURE_MAX_MPA} MPa")
        return self

    @property
    def is_steam(self) -> bool:
        """Whether the supply pipe carries steam. The other pipes always carry water."""
        return self.medium != "water"

    @property
    def draw_signs(self) -> dict[Pipe, int]:
        """ΔM as a signed sum of pipes: GOST R 8.728 (6); MI 2553 (2.9) to (2.11)."""
        match self.scheme:
            case "closed":
                return {}
            case "open-two-meters":
                return {"supply": 1, "return": -1}
            case "open-three-meters":
                return dict.fromkeys(self.draw_pipes, 1)
            case "single-pipe":
                return {"supply": 1}

    @property
    def balance_signs(self) -> dict[Pipe, int]:
        """The imbalance M1 − M2 − M3 as a signed sum of pipes."""
        if self.scheme == "single-pipe":
            return {}
        drawn = self.draw_pipes if self.scheme == "open-three-meters" else ()
        return {"supply": 1, "return": -1, **dict.fromkeys(drawn, -1)}

    @property
    def heat_pipes(self) -> tuple[Pipe, ...]:
        """The pipes whose mass enters the heat."""
        return tuple(dict.fromkeys([self.flow_meter, *self.draw_signs]))

    @property
    def counted_pipes(self) -> tuple[Pipe, ...]:
        """The pipes whose mass enters the balance or the heat."""
        return tuple(dict.fromkeys([*self.balance_signs, *self.heat_pipes]))

    @property
    def temperature_pipes(self) -> tuple[Pipe, ...]:
        """The pipes whose temperature enters the heat."""
        return ("supply",) if self.scheme == "single-pipe" else ("supply", "return")

    @property
    def draws_from_supply(self) -> bool:
        """Whether drawn water counts at h1 rather than h2: GOST R 8.728 (2), (4), (8)."""
        return self.flow_meter == "return" or self.scheme == "single-pipe"
