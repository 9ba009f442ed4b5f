"""A circuit's charts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from heatbound.hours.results import CircuitResult, HourCounts
from heatbound.metrology.quantity import Quantity
from heatbound.operations.alerts import Alert
from heatbound.web.charts import Spec
from heatbound.web.pages.station.canvas import APART_MAX, Canvas, Read, middle
from heatbound.web.pages.station.series import Point, Series
from heatbound.web.visit import Visit


class Chart(NamedTuple):
    name: str
    title: str
    spec: Spec
    note: str = ""


def flow_t_h(result: CircuitResult, mass: Quantity | None) -> float | None:
    """The mean over the time that has data."""
    known_h = result.hours.measured + result.hours.interpolated
    return mass.value / known_h if mass and known_h and "partial_mass" not in result.flags else None


class Plots:
    def __init__(self, visit: Visit, series: Series, alerts: Sequence[Alert]) -> None:
        self._visit, self._show, self._series = visit, visit.show, series
        self._points, self._canvas = series.points, Canvas(visit, series, alerts)

    def heat(self) -> Chart:
        _, show, colour = self._visit._, self._show, "var(--heat)"
        known = [(p, p.result.heat) for p in self._points if p.result.heat]
        kinds: dict[str, tuple[str, Callable[[HourCounts], object]]] = {
            _("Measured"): ("", lambda hours: not (hours.missing or hours.interpolated)),
            _("Interpolated"): ("/", lambda hours: hours.interpolated and not hours.missing),
            _("Incomplete"): (".", lambda hours: hours.missing),
        }
        traces = []
        for name, (shape, holds) in kinds.items():
            own = [(point, heat) for point, heat in known if holds(point.result.hours)]
            pattern = {"shape": shape, "fgcolor": colour, "size": 6, "solidity": 0.2}
            marker = {"color": "var(--heat-band)", "pattern": pattern | {"fillmode": "overlay"}}
            values = [heat.value for _point, heat in own]
            traces.append(self._canvas.bars(name, [point for point, _heat in own], values, marker))
        spans = [
            (p, q.lower, q.upper) for p, q in known if q.lower is not None and q.upper is not None
        ]
        band = {"color": colour, "opacity": 0.55, "line": {"color": colour, "width": 0.4}}
        heights = [upper - lower for _point, lower, upper in spans]
        traces.append(
            self._canvas.bars(_("Error band"), [span[0] for span in spans], heights, band)
            | {"base": [lower for _point, lower, _upper in spans]}
        )
        if len(self._points) > APART_MAX:
            value = self._canvas.steps("", "heat", "solid", lambda p: _value(p.result.heat))
            traces.append(value | {"showlegend": False})

        def lines(point: Point) -> list[str]:
            hours = point.result.hours
            parts = {_("Interpolated"): hours.interpolated, _("No data"): hours.missing}
            told = [f"{name}: {show.number(h)} {show.unit('h')}" for name, h in parts.items() if h]
            return [show.quantity(point.result.heat), *told] if point.result.heat else told

        title = _("Cooling") if self._series.circuit.settings.duty == "cooling" else _("Heat")
        spec = self._canvas.figure(
            traces, show.unit(), lambda p: p.result.heat is None, lines, "heat"
        )
        return Chart("heat", title, spec)

    def temperatures(self) -> Chart | None:
        reads: dict[tuple[str, str, str], Read] = {
            (self._visit._("Supply"), "supply", "solid"): lambda p: p.result.supply_temp_c,
            (self._visit._("Return"), "return", "dot"): lambda p: p.result.return_temp_c,
        }
        spec = self._canvas.lines(reads, "°C", lambda value: self._show.number(value, 1), "heat")
        return Chart("temperatures", self._visit._("Temperatures"), spec) if spec else None

    def flows(self) -> Chart | None:
        _ = self._visit._
        reads: dict[tuple[str, str, str], Read] = {
            (_("Supply"), "supply", "solid"): lambda p: flow_t_h(p.result, p.result.supply_mass),
            (_("Return"), "return", "dot"): lambda p: flow_t_h(p.result, p.result.return_mass),
        }
        if self._series.circuit.settings.scheme.startswith("open"):
            reads[_("Drawn"), "draw", "dash"] = lambda p: flow_t_h(p.result, p.result.drawn_mass)
        spec = self._canvas.lines(
            reads, self._show.unit("t/h"), self._show.significant, "supply_mass"
        )
        return Chart("flows", _("Flows"), spec) if spec else None

    def register(self) -> Chart | None:
        _ = self._visit._
        reads: dict[tuple[str, str, str], Read] = {
            (_("Recomputed"), "heat", "solid"): lambda p: p.result.recomputed_heat,
            (_("By the register"), "return", "dot"): lambda p: p.result.meter_heat,
        }
        spec = self._canvas.lines(reads, self._show.unit(), self._show.significant, "heat")
        return Chart("register", _("The register and the recomputed heat"), spec) if spec else None

    def bound(self) -> Chart | None:
        name = self._visit._("Bound")
        reads: dict[tuple[str, str, str], Read] = {
            (name, "heat", "solid"): lambda p: (
                p.result.heat.bound_percent if p.result.heat else None
            )
        }
        spec = self._canvas.lines(reads, "%", self._show.significant, "heat")
        return Chart("bound", name, spec) if spec else None

    def imbalance(self) -> Chart | None:
        _, show = self._visit._, self._show
        known = [(p, p.result.imbalance) for p in self._points if p.result.imbalance]
        if not known:
            return None
        tolerances = [imbalance.tolerance for _point, imbalance in known]
        band = self._canvas.bars(
            _("Tolerance"),
            [p for p, _i in known],
            [2 * t for t in tolerances],
            {"color": "var(--band)"},
            1,
        )
        beyond = [(p, i) for p, i in known if {"leak", "reverse_imbalance"} & {*p.result.flags}]
        traces = [
            band | {"base": [-tolerance for tolerance in tolerances]},
            self._canvas.steps(
                _("Imbalance"),
                "text",
                "solid",
                lambda p: _value(p.result.imbalance),
            ),
            self._canvas.steps(
                _("Learned baseline"), "accent", "dash", lambda p: p.expected_imbalance_t
            ),
            {
                "name": _("Beyond tolerance"),
                "mode": "markers",
                "x": [middle(point) for point, _imbalance in beyond],
                "y": [imbalance.value for _point, imbalance in beyond],
                "marker": {"color": "var(--critical)", "symbol": "diamond", "size": 7},
            },
        ]

        def lines(point: Point) -> list[str]:
            if not (own := point.result.imbalance):
                return [_("No data")]
            figures = {
                _("Tolerance"): own.tolerance,
                _("Learned baseline"): point.expected_imbalance_t,
            }
            return [show.quantity(own)] + [
                f"{name}: {show.rounded(mass_t, own.bound)} {show.unit('t')}"
                for name, mass_t in figures.items()
                if mass_t is not None
            ]

        spec = self._canvas.figure(
            traces, show.unit("t"), lambda p: not p.result.imbalance, lines, "imbalance"
        )
        if self._series.circuit.settings.scheme == "open-two-meters":
            note = _(
                "With two flow meters, what does not come back counts as drawn, not as a leak."
            )
        else:
            note = _("What went out and did not come back. Healthy meters stay inside the band.")
        return Chart("imbalance", _("Imbalance"), spec, note)


def _value(quantity: Quantity | None) -> float | None:
    return quantity.value if quantity else None
