"""A served figure's terms, bias and flags, from the stored hours that it was served from."""

from zoneinfo import ZoneInfo

import numpy as np

from heatbound.explain.model import Figure, FlagMeaning, StationFigure, Term
from heatbound.explain.words import FLAG_MEANINGS, TERM_MEANINGS
from heatbound.hours.clock import from_us
from heatbound.hours.flags import Flag
from heatbound.hours.results import CircuitResult, Period
from heatbound.hours.shares import Cuts
from heatbound.hours.table import TERMS, Hours, term_column
from heatbound.metrology.arrays import Ints
from heatbound.metrology.quantity import combine
from heatbound.metrology.setup import WORST_CASE_METHOD, Method


def budget_terms(hours: Hours, edges_us: Ints, figure: Figure, scale: float) -> list[Term]:
    """Largest first. `hours` are the period's own; `scale` turns GJ or t into the served unit."""
    rows = hours.rows
    by_method: dict[Method, dict[str, float]] = {
        method: {
            name: float(np.nansum(rows[term_column(figure, name)][rows["method"] == method]))
            for name in TERMS[figure]
        }
        for method in dict.fromkeys(rows["method"])
    }
    bounds = {method: combine(sizes.values(), method) for method, sizes in by_method.items()}
    at_the_ends = {"interpolation": float(Cuts.between(hours.shares, edges_us).error(figure)[0])}
    if figure == "heat":
        at_the_ends["resolution"] = float(np.nan_to_num(rows["heat_step_gj"]).max(initial=0))
    instruments = sum(bounds.values())
    overall: Method = WORST_CASE_METHOD if WORST_CASE_METHOD in by_method else "mi-2553"
    shares = _shares({"instruments": instruments, **at_the_ends}, overall)
    found: list[tuple[str, Method | None, float, float]] = [
        (name, None, size, shares[name]) for name, size in at_the_ends.items() if size
    ]
    found += [
        (name, method, sizes[name], share * bounds[method] / instruments * shares["instruments"])
        for method, sizes in by_method.items()
        for name, share in _shares(sizes, method).items()
    ]
    return [
        Term(
            name=name,
            method=method,
            size=size * scale,
            share_percent=100 * share,
            meaning=TERM_MEANINGS[name],
        )
        for name, method, size, share in sorted(found, key=lambda term: -term[3])
    ]


def _shares(sizes: dict[str, float], method: Method) -> dict[str, float]:
    """Of the sum of squares, or of the plain sum. Terms of no size are left out.

    >>> _shares({"a": 3, "b": 1, "c": 0}, "mi-2553-max")
    {'a': 0.75, 'b': 0.25}
    """
    whole, power = combine(sizes.values(), method), 1 if method == WORST_CASE_METHOD else 2
    return {name: (size / whole) ** power for name, size in sizes.items() if size}


def bias_origin(hours: Hours, result: CircuitResult, figure: Figure) -> str | None:
    if figure not in ("heat", "drawn_mass") or getattr(result, figure) is None:
        return None
    declared_t = float(np.nansum(hours.rows["declared_leak_t"]))
    causes = [f"a declared leak of {declared_t:.6g} t"] if declared_t else []
    if "leak" in result.flags and (imbalance := result.imbalance):
        bias_t = result.drawn_mass and result.drawn_mass.bias
        size = f" of {-bias_t - declared_t:.6g} t" if bias_t else ""
        whole = imbalance.value - declared_t > imbalance.tolerance
        causes.append(
            f"a leak{size} inferred from {'the' if whole else 'single hours, within the'} period's "
            f"imbalance of {imbalance.value:.6g} t (tolerance {imbalance.tolerance:.4g} t)"
        )
    if not causes:
        return None
    weighed = ", at h_d − h_cw a tonne" if figure == "heat" else ""
    return f"The value leaves out {' and '.join(causes)}{weighed}: MI 2553 (3.8), (3.17)."


def flag_meanings(hours: Hours, result: CircuitResult, zone: ZoneInfo) -> list[FlagMeaning]:
    meanings = []
    for name in result.flags:
        bit = Flag.__members__.get(name.upper(), 0)
        starts_us = hours.rows["start_us"][hours.rows["flags"] & bit != 0]
        meanings.append(
            FlagMeaning(
                flag=name,
                meaning=FLAG_MEANINGS.get(name, name),
                hours=starts_us.size or None,
                first=from_us(starts_us[0]).astimezone(zone) if starts_us.size else None,
            )
        )
    return meanings


def station_figures(period: Period, figure: Figure) -> list[StationFigure]:
    """The circuits' bounds add, so each has a plain share: MI 2553 (3.25), (3.26)."""
    totals = []
    for name in {"heat": ("heat", "cooling"), "drawn_mass": ("drawn_mass",)}.get(figure, ()):
        if total := getattr(period, name):
            shares = {
                circuit: 100 * own.bound / total.bound if total.bound else None
                for circuit, result in period.circuits.items()
                if (own := getattr(result, figure))
                and (figure != "heat" or result.is_cooling == (name == "cooling"))
            }
            fields = {"name": name, "quantity": total, "shares_percent": shares}
            totals.append(StationFigure.model_validate(fields))
    return totals
