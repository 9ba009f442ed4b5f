"""Reference values, consistency and degrees of equivalence.

The equations' numbers are those of O. Zaitseva, S. Cherednychenko, O. Iskhakova and I. Gryshanova,
«Звірення еталонів одиниці витрати рідини…», on a comparison of liquid flow standards.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from pydantic import BaseModel
from scipy.special import chdtrc, chdtri

COVERAGE_FACTOR = 2
SIGNIFICANCE = 0.05


@dataclass(frozen=True, slots=True)
class Result:
    lab: str
    error_percent: float
    uncertainty_percent: float  # expanded

    @property
    def weight(self) -> float:
        return (COVERAGE_FACTOR / self.uncertainty_percent) ** 2


class Mean(BaseModel):
    """What needs two laboratories is null for one."""

    reference_percent: float
    uncertainty_percent: float
    chi2: float
    chi2_limit: float | None
    p_value: float | None
    consistent: bool | None


class Subset(Mean):
    labs: list[str]
    en: dict[str, float]  # of every laboratory to this reference value; correlated for a member


class Lab(BaseModel):
    error_percent: float
    uncertainty_percent: float
    en: float | None
    en_correlated: float | None


class Pair(BaseModel):
    labs: tuple[str, str]
    en: float


class Point(Mean):
    point: str
    labs: dict[str, Lab]
    pairs: list[Pair]
    largest_consistent_subset: Subset | None
    rival_subset: Subset | None  # the next best of that size, if it is consistent too


class Comparison(BaseModel):
    points: list[Point]


def evaluate(point: str, results: Sequence[Result]) -> Point:
    """One point. The reference value is that of all the laboratories, consistent or not.

    >>> found = evaluate("25", [Result("A", 0.1, 0.06), Result("B", 0.0, 0.08)])
    >>> round(found.reference_percent, 3), round(found.pairs[0].en, 3), found.consistent
    (0.064, 1.0, False)
    """
    mean = _mean(results)
    subsets = [results] if mean.consistent else _largest_consistent(results)
    best, rival, *_ = [*(_subset(members, results) for members in subsets), None, None]
    return Point(
        **dict(mean),
        point=point,
        labs={result.lab: _equivalence(result, results, mean) for result in results},
        pairs=[Pair(labs=(a.lab, b.lab), en=_en(a, b)) for a, b in combinations(results, 2)],
        largest_consistent_subset=best,
        rival_subset=rival,
    )


def agrees(en: float) -> bool:
    return round(en, 9) <= 1


def _mean(results: Sequence[Result]) -> Mean:
    """Equations (2) to (4), and the χ² test."""
    weight = math.fsum(each.weight for each in results)
    reference = math.fsum(each.weight * each.error_percent for each in results) / weight
    chi2 = math.fsum(each.weight * (each.error_percent - reference) ** 2 for each in results)
    freedom = len(results) - 1
    limit = float(chdtri(freedom, SIGNIFICANCE)) if freedom else None
    return Mean(
        reference_percent=reference,
        uncertainty_percent=COVERAGE_FACTOR / math.sqrt(weight),
        chi2=chi2,
        chi2_limit=limit,
        p_value=float(chdtrc(freedom, chi2)) if freedom else None,
        consistent=None if limit is None else chi2 <= limit,
    )


def _subset(members: Sequence[Result], results: Sequence[Result]) -> Subset:
    en = {
        result.lab: _en(result, _mean([other for other in members if other is not result]))
        for result in results
    }
    return Subset(**dict(_mean(members)), labs=[member.lab for member in members], en=en)


def _en(result: Result, other: Result | Mean) -> float:
    """Equations (7) to (10), which take the two to be independent."""
    value = other.reference_percent if isinstance(other, Mean) else other.error_percent
    spread = math.hypot(result.uncertainty_percent, other.uncertainty_percent)
    return abs(result.error_percent - value) / spread


def _equivalence(result: Result, results: Sequence[Result], mean: Mean) -> Lab:
    others = [other for other in results if other is not result]
    return Lab(
        error_percent=result.error_percent,
        uncertainty_percent=result.uncertainty_percent,
        en=_en(result, mean) if others else None,
        # Equal to |e − e_ref|/√(U² − U²_ref), which is 0/0 when one laboratory outweighs the rest.
        en_correlated=_en(result, _mean(others)) if others else None,
    )


def _largest_consistent(results: Sequence[Result]) -> list[list[Result]]:
    """The consistent subset of most laboratories and least χ², and its best rival if it has one."""

    def members(subset: frozenset[int]) -> list[Result]:
        return [results[index] for index in sorted(subset)]

    def best_first(subsets: set[frozenset[int]]) -> list[frozenset[int]]:
        means = {subset: _mean(members(subset)) for subset in subsets}
        passing = [subset for subset, mean in means.items() if mean.consistent]
        return sorted(passing, key=lambda subset: (round(means[subset].chi2, 9), sorted(subset)))

    rankings = set(_rankings(results))
    for size in range(len(results) - 1, 1, -1):
        candidates = {frozenset(ranking[:size]) for ranking in rankings}
        if found := best_first(candidates):
            # The second best is either a candidate too, or one exchange away from the best.
            outside = set(range(len(results))) - found[0]
            candidates |= {found[0] ^ {out, into} for out in found[0] for into in outside}
            return [members(subset) for subset in best_first(candidates)[:2]]
    return []


def _rankings(results: Sequence[Result]) -> Iterator[tuple[int, ...]]:
    """Every order of the results by their distance, in uncertainties, from some value.

    A subset of least χ² is the head of one, so the 2ⁿ subsets need not all be tried. The order
    changes only where two results are equally far.
    """
    errors = np.array([result.error_percent for result in results])
    spreads = np.array([result.uncertainty_percent for result in results])
    crossings = {errors.min(), errors.max()}
    for (e1, u1), (e2, u2) in combinations(zip(errors, spreads, strict=True), 2):
        crossings.add((e1 * u2 + e2 * u1) / (u1 + u2))
        if u1 != u2:
            crossings.add((e1 * u2 - e2 * u1) / (u2 - u1))
    edges = np.array(sorted(x for x in crossings if errors.min() <= x <= errors.max()))
    for value in (edges[1:] + edges[:-1]) / 2:
        yield tuple(np.argsort(np.abs(errors - value) / spreads, kind="stable").tolist())
