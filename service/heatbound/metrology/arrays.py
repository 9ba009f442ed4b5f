"""Array helpers. NaN means unknown throughout."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Estimate:
    """Values, and the absolute size of each source's limit in the same unit."""

    value: Floats
    terms: dict[str, Floats]


def rss(*parts: Floats) -> Floats:
    """The root sum of squares."""
    return np.sqrt(total(part * part for part in parts))


def total(parts: Iterable[Floats]) -> Floats:
    first, *others = parts
    return sum(others, first)


def first_known(*candidates: Floats | float | None, size: int) -> Floats:
    """For each element, the first candidate that knows it.

    >>> first_known(None, np.array([1.0, np.nan]), 5.0, size=2)
    array([1., 5.])
    """
    known: Floats | None = None
    for candidate in candidates:
        if candidate is None:
            continue
        if known is None:
            known = candidate if isinstance(candidate, np.ndarray) else np.full(size, candidate)
        elif (unknown := np.isnan(known)).any():
            known = np.where(unknown, candidate, known)
        else:
            break
    return np.full(size, np.nan) if known is None else known


def divide(numerator: Floats | float, denominator: Floats, *, by_zero: float) -> Floats:
    """The quotient, with `by_zero` wherever the denominator is zero."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        quotient = numerator / denominator
    quotient[denominator == 0] = by_zero
    return quotient


def or_zero(values: Floats | Bools) -> Floats:
    """Zero for NaN, for what adds nothing where it does not apply."""
    return np.where(np.isnan(values), 0, values)
