"""The limits of a circuit's instruments, as its passport states them."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from heatbound.metrology.arrays import Floats, divide
from heatbound_collectors.config import Config, Id, Number, key_error
from heatbound_collectors.reading import Pipe

Percent = Annotated[Number, Field(ge=0, le=100)]
Kelvin = Annotated[Number, Field(ge=0, le=800)]
Flow = Annotated[Number, Field(ge=1e-6, le=1e9)]
MeterClass = Literal["A", "B", "C", "1", "2", "3"]

EN_1434_CLASSES = ("1", "2", "3")


class FlowBand(Config):
    """The limit from a flow up to the next band's. The first holds below its flow too."""

    from_m3h: Annotated[Number, Field(ge=0)]
    percent: Percent


class FlowLimit(Config):
    percent: Percent | None = None
    low_flow_percent: Percent | None = None
    cap_percent: Percent | None = None
    bands: Annotated[tuple[FlowBand, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bands:
            if (self.percent, self.low_flow_percent, self.cap_percent) != (None, None, None):
                raise key_error("bands", "give either bands or percent, not both")
            if any(low.from_m3h >= high.from_m3h for low, high in pairwise(self.bands)):
                raise key_error("bands", "must be in rising order of from_m3h")
        elif self.percent is None:
            raise key_error("percent", "is required, unless there are bands")
        elif self.cap_percent is not None and self.cap_percent < self.percent:
            raise key_error("cap_percent", "must not be less than percent")
        return self

    def relative(self, flow_m3h: Floats, upper_m3h: float | None) -> Floats:
        """δG as a fraction: percent + low_flow_percent·G_upper/G, capped; or its band's.

        With no flow the low-flow part is left out, so that no flow gives 0 ± 0.

        >>> FlowLimit(percent=2, low_flow_percent=0.02, cap_percent=5).relative(
        ...     np.array([0.06, 0.001]), upper_m3h=1.5)
        array([0.025, 0.05 ])
        """
        if self.bands:
            # A flow on an edge, give or take its last bit, belongs to the band above.
            edges_m3h = [band.from_m3h * (1 - 1e-9) for band in self.bands[1:]]
            limits = np.array([band.percent / 100 for band in self.bands])
            return limits[np.searchsorted(edges_m3h, flow_m3h, side="right")]
        assert self.percent is not None
        if not (self.low_flow_percent and upper_m3h):
            return np.full(flow_m3h.size, self.percent / 100)
        percent = self.percent + divide(self.low_flow_percent * upper_m3h, flow_m3h, by_zero=0)
        if self.cap_percent is not None:
            percent = np.minimum(percent, self.cap_percent)
        return percent / 100


# EN 1434's limits for a flow sensor. Classes C, B and A of GOST R 51649 have the same figures.
CLASS_FLOW_LIMITS = {
    name: FlowLimit(percent=percent, low_flow_percent=low_flow_percent, cap_percent=5)
    for names, percent, low_flow_percent in (("1C", 1, 0.01), ("2B", 2, 0.02), ("3A", 3, 0.05))
    for name in names
}


class TemperatureLimit(Config):
    kelvin: Kelvin
    per_degree: Annotated[Number, Field(ge=0, le=1)] = 0

    def limit_k(self, degrees: Floats) -> Floats:
        """The limit at a temperature, or for a matched pair at a difference."""
        return self.kelvin + self.per_degree * np.abs(degrees)


class PressureLimit(Config):
    percent: Percent


class FlowDifferenceLimit(Config):
    """Two flow meters that were matched as a pair."""

    percent: Percent
    floor_percent: Percent = 0.1


class FlowMeter(Config):
    flow: FlowLimit
    flow_upper_m3h: Flow | None = None
    flow_lower_m3h: Flow | None = None
    flow_max_m3h: Flow | None = None  # the top of the rated range: for EN 1434, q_s

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        upper = self.flow_upper_m3h
        if upper is None and self.flow.low_flow_percent:
            raise key_error("flow_upper_m3h", "is needed for the low-flow part of the limit")
        if upper and self.flow_lower_m3h and self.flow_lower_m3h >= upper:
            raise key_error("flow_lower_m3h", "must be less than flow_upper_m3h")
        if upper and self.flow_max_m3h and self.flow_max_m3h < upper:
            raise key_error("flow_max_m3h", "must not be less than flow_upper_m3h")
        return self


class Instruments(FlowMeter):
    meter_class: MeterClass | None = None
    delta_t_min_k: Annotated[Kelvin, Field(gt=0)] = 3
    delta_t_max_k: Kelvin | None = None
    temp_min_c: Kelvin = 0
    temp_max_c: Kelvin = 150
    temperature: TemperatureLimit = TemperatureLimit(kelvin=0.6, per_degree=0.004)
    delta_t: TemperatureLimit | None = None
    pressure: PressureLimit = PressureLimit(percent=2)
    flow_difference: FlowDifferenceLimit | None = None
    calculator_percent: Percent | None = None
    dryness_limit: Annotated[Number, Field(ge=0, le=1)] | None = None
    pipes: dict[Pipe, FlowMeter] | None = None
    from_passport: tuple[Id, ...] | None = None  # for the record: the limits above are what holds

    @model_validator(mode="after")
    def _check_temperatures(self) -> Self:
        if self.temp_max_c <= self.temp_min_c:
            raise key_error("temp_max_c", "must be more than temp_min_c")
        if self.delta_t_max_k is not None and self.delta_t_max_k <= self.delta_t_min_k:
            raise key_error("delta_t_max_k", "must be more than delta_t_min_k")
        return self

    def flow_meter(self, pipe: Pipe) -> FlowMeter:
        return (self.pipes or {}).get(pipe, self)
