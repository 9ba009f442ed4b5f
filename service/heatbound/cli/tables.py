"""Figures as tables for a terminal, with only the digits that their bounds support."""

from collections.abc import Iterator

from heatbound.cli.output import decimals_for, say, say_table
from heatbound.hours.results import CircuitResult, Period
from heatbound.metrology.quantity import Quantity
from heatbound.operations.values import StationValues

ASSUMPTIONS = (
    "A bound assumes instruments within their limits and in their rated conditions,\n"
    "and no leak smaller than the tolerance."
)


def with_bound(quantity: Quantity | None) -> str:
    if quantity is None:
        return "–"
    decimals = decimals_for(quantity.bound)
    bound = "?" if quantity.bound is None else f"{quantity.bound:.{decimals}f}"
    return (
        "0" if quantity.value == quantity.bound == 0 else f"{quantity.value:.{decimals}f} ± {bound}"
    )


def _heat_cells(heat: Quantity | None) -> list[str]:
    if heat is None or heat.lower is None:
        return [with_bound(heat), "–", "–"]
    decimals = decimals_for(heat.bound)
    upper = "?" if heat.upper is None else f"{heat.upper:.{decimals}f}"
    percent = "–" if heat.bound_percent is None else f"{heat.bound_percent:.2f}"
    return [with_bound(heat), percent, f"{heat.lower:.{decimals}f} to {upper}"]


def _plain(figure: float | None, decimals: int) -> str:
    return "–" if figure is None else f"{figure:.{decimals}f}"


def _circuit_cells(result: CircuitResult) -> list[str]:
    masses = [
        _plain(mass.value if mass else None, 3) for mass in (result.supply_mass, result.return_mass)
    ]
    hours = result.hours
    return [
        *_heat_cells(result.heat),
        _plain(result.meter_heat, 5),
        *masses,
        with_bound(result.drawn_mass),
        result.basis or "–",
        f"{hours.measured:g}/{hours.interpolated:g}/{hours.missing:g}",
        " ".join(result.flags),
    ]


def _period_rows(period: Period) -> Iterator[list[str]]:
    start = period.start.isoformat(" ", "minutes")
    for name, result in period.circuits.items():
        yield [start, f"{name} (cooling)" if result.is_cooling else name, *_circuit_cells(result)]
    if len(period.circuits) > 1:
        yield [
            start,
            "(station)",
            *_heat_cells(period.heat),
            "",
            "",
            "",
            with_bound(period.drawn_mass),
            "",
            "",
            "",
        ]


def say_values(values: StationValues, unit: str) -> None:
    first, last = values.periods[0], values.periods[-1]
    say(f"{values.station}, from {first.start.isoformat()} to {last.end.isoformat()}\n")
    say_table(
        (
            *("from", "circuit", f"heat, {unit}", "δQ, %", "interval", "register"),
            *("M1, t", "M2, t", "drawn, t", "basis", "hours*", "flags"),
        ),
        [row for period in values.periods for row in _period_rows(period)],
        "<<>>>>>>>",
    )
    say(f"\n* measured/interpolated/missing\n{ASSUMPTIONS}")
