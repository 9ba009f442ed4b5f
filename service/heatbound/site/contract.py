"""A station's contract: who pays, for which period, in what unit, and by which rules."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from heatbound.metrology.instruments import Percent
from heatbound_collectors.config import Config, Id, Number, Text, key_error
from heatbound_collectors.units import GJ_PER

_Days = Annotated[Number, Field(ge=0, le=366)]
_Rate = Annotated[Number, Field(ge=0, le=1e7)]
_SignedRate = Annotated[Number, Field(ge=-1e7, le=1e7)]


class Rules(Config):
    """After Decree 1034 and order 99/пр. The figures are not taken from the operative texts."""

    name: Literal["ru-1034"]
    mean_max_days: _Days = 15
    hot_water_mean_max_days: _Days = 30
    low_flow_warning_percent: Percent = 30
    high_flow_warning_percent: Percent = 10


class CircuitTerms(Config):
    billed: bool = True  # a check meter's circuit is not
    service: Literal["heating", "hot_water", "process"] = "heating"
    design_load_gcal_h: _Rate | None = None
    design_load_kw: _Rate | None = None
    design_draw_t_h: _Rate | None = None
    # Negative where the meter stands before the boundary of ownership.
    losses_percent: Annotated[Number, Field(ge=-100, le=100)] | None = None
    losses_gcal_h: _SignedRate | None = None
    losses_kw: _SignedRate | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("design_load", "losses"):
            if None not in (getattr(self, f"{name}_gcal_h"), getattr(self, f"{name}_kw")):
                raise key_error(f"{name}_kw", f"give it or {name}_gcal_h, not both")
        return self

    @property
    def design_load_gj_h(self) -> float | None:
        return _gj_h(self.design_load_gcal_h, self.design_load_kw)

    @property
    def losses_gj_h(self) -> float | None:
        return _gj_h(self.losses_gcal_h, self.losses_kw)


def _gj_h(gcal_h: float | None, kw: float | None) -> float | None:
    if gcal_h is not None:
        return gcal_h * float(GJ_PER["Gcal"])
    return None if kw is None else kw * float(GJ_PER["kWh"])


def _expand_rules(value: object) -> object:
    return {"name": value} if isinstance(value, str) else value


class Contract(Config):
    customer: Text | None = None
    number: Text | None = None
    address: Text | None = None
    supplier: Text | None = None
    language: Literal["en", "ru"] = "en"
    billing_day: Annotated[int, Field(ge=1, le=31)] = 1
    billing_hour: Annotated[int, Field(ge=0, le=23)] = 0
    unit: Literal["GJ", "Gcal", "MWh", "kWh"] = "GJ"
    decimals: Annotated[int, Field(ge=0, le=6)] = 3
    basis: Literal["recomputed", "meter"] | None = None  # unset: each circuit's own
    rules: Annotated[Rules | None, BeforeValidator(_expand_rules)] = None
    indoor_temp_c: Annotated[Number, Field(ge=0, le=50)] | None = None
    design_outdoor_temp_c: Annotated[Number, Field(ge=-70, le=30)] | None = None
    circuits: dict[Id, CircuitTerms] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        indoor_c, design_c = self.indoor_temp_c, self.design_outdoor_temp_c
        if indoor_c is not None and design_c is not None and design_c >= indoor_c:
            raise key_error("design_outdoor_temp_c", "must be below indoor_temp_c")
        return self

    def circuit_names(self) -> set[str]:
        """The station's circuits that it refers to."""
        return set(self.circuits or ())

    def terms(self, circuit: str) -> CircuitTerms:
        return (self.circuits or {}).get(circuit) or CircuitTerms()
