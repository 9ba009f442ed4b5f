"""A served figure: its value, and how wrong it can be."""

import math
from collections.abc import Iterable, Sequence
from typing import Self

from pydantic import BaseModel, Field

from heatbound.metrology.setup import WORST_CASE_METHOD, Method


class Quantity(BaseModel):
    """The true value is expected between `lower` and `upper`. What is not known is null."""

    value: float
    unit: str
    bias: float | None = Field(description="The error of known sign, from a leak: 0 or less")
    bias_bound: float | None = Field(description="The limit of the bias itself")
    bound: float | None = Field(description="The confidence bound from the instruments' limits")
    lower: float | None = Field(description="value − bound")
    upper: float | None = Field(description="value + bound − bias + bias_bound")
    bias_percent: float | None = Field(description="Of |value − bias|")
    bound_percent: float | None = Field(description="Of |value − bias|")

    @classmethod
    def of(
        cls,
        value: float,
        unit: str,
        bound: float,
        bias: float = 0,
        bias_bound: float = 0,
        **more: object,
    ) -> Self:
        """The interval of MI 2553 (3.23) and (3.24). NaN stands for an unknown part."""
        corrected = abs(value if math.isnan(bias) else value - bias)
        # What is left of a difference of equal masses is the arithmetic's, not the meters'.
        per_cent = 100 / corrected if corrected > 1e-12 + 1e-11 * known_or_zero(bound) else math.nan
        figures = {
            "bias": bias,
            "bias_bound": bias_bound,
            "bound": bound,
            "lower": value - bound,
            "upper": value + bound - bias + bias_bound,
            "bias_percent": bias * per_cent,
            "bound_percent": bound * per_cent,
        }
        known = {name: or_null(figure) for name, figure in figures.items()}
        return cls.model_validate({"value": value + 0.0, "unit": unit, **known, **more})


def or_null(figure: float) -> float | None:
    return figure + 0.0 if math.isfinite(figure) else None  # adding zero turns −0 into 0


def known_or_zero(figure: float) -> float:
    return 0 if math.isnan(figure) else figure


def combine(terms: Iterable[float], method: Method) -> float:
    """A bound from terms that were first added over the period: MI 2553 (3.23), (3.24).

    >>> combine([3, 4], "mi-2553"), combine([3, 4], "mi-2553-max")
    (5.0, 7.0)
    """
    return math.fsum(terms) if method == WORST_CASE_METHOD else math.hypot(*terms)


def add_circuits(parts: Sequence[Quantity]) -> Quantity:
    """A station's heat or mass. Its percentages are δ_c and δ_mc: MI 2553 (3.25), (3.26)."""

    def added(name: str) -> float:
        figures = [getattr(part, name) for part in parts]
        return math.nan if None in figures else math.fsum(figures)

    return Quantity.of(
        added("value"), parts[0].unit, added("bound"), added("bias"), added("bias_bound")
    )


class DeltaM3(BaseModel):
    """The relative error of the metered draw, with the leak counted."""

    bias_percent: float | None
    bound_percent: float | None


def delta_m3(drawn_t: float, leak_t: float, limit_t: float) -> DeltaM3:
    """MI 2553 (3.8), (3.17). `limit_t` is the meters' combined M·δm, with no method's factor.

    >>> delta_m3(1.5, 0.5, 0.02)
    DeltaM3(bias_percent=-25.0, bound_percent=1.0)
    """
    per_cent = 100 / (drawn_t + leak_t) if drawn_t + leak_t else math.nan
    return DeltaM3(
        bias_percent=or_null(-leak_t * per_cent), bound_percent=or_null(limit_t * per_cent)
    )
