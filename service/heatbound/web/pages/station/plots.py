"""A circuit's charts. Each period is a step of its own width, and what is unknown is a gap."""

from collections.abc import Callable, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

from heatbound.alerts import wording
from heatbound.hours.results import CircuitResult
from heatbound.metrology.quantity import Quantity
from heatbound.operations.alerts import Alert
from heatbound.web import charts
from heatbound.web.charts import Spec, x_of
from heatbound.web.pages.station.series import Point, Series
from heatbound.web.visit import Visit

Read = Callable[[Point], float | None]

_BALANCE_KINDS = ("leak", "burst", "imbalance_shift", "reverse_imbalance", "night_draw")
_APART_MAX = 100  # more bars than this have no room for gaps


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
        self._points, self._alerts = series.points, alerts
        self._is_of_alert = visit.area == "alerts"

    def heat(self) -> Chart:
        _, show, colour = self._visit._, self._show, "var(--heat)"
        known = [(p, p.result.heat) for p in self._points if p.result.heat]
        kinds = {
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
            traces.append(self._bars(name, [point for point, _heat in own], values, marker))
        spans = [
            (p, q.lower, q.upper) for p, q in known if q.lower is not None and q.upper is not None
        ]
        band = {"color": colour, "opacity": 0.55, "line": {"color": colour, "width": 0.4}}
        heights = [upper - lower for _point, lower, upper in spans]
        traces.append(
            self._bars(_("Error band"), [span[0] for span in spans], heights, band)
            | {"base": [lower for _point, lower, _upper in spans]}
        )
        if len(self._points) > _APART_MAX:
            value = self._steps(
                "", "heat", "solid", lambda p: p.result.heat and p.result.heat.value
            )
            traces.append(value | {"showlegend": False})

        def lines(point: Point) -> list[str]:
            hours = point.result.hours
            parts = {_("Interpolated"): hours.interpolated, _("No data"): hours.missing}
            told = [f"{name}: {show.number(h)} {show.unit('h')}" for name, h in parts.items() if h]
            return [show.quantity(point.result.heat), *told] if point.result.heat else told

        title = _("Cooling") if self._series.circuit.settings.duty == "cooling" else _("Heat")
        spec = self._figure(traces, show.unit(), lambda p: p.result.heat is None, lines, "heat")
        return Chart("heat", title, spec)

    def temperatures(self) -> Chart | None:
        reads: dict[tuple[str, str, str], Read] = {
            (self._visit._("Supply"), "supply", "solid"): lambda p: p.result.supply_temp_c,
            (self._visit._("Return"), "return", "dot"): lambda p: p.result.return_temp_c,
        }
        spec = self._lines(reads, "°C", lambda value: self._show.number(value, 1), "heat")
        return Chart("temperatures", self._visit._("Temperatures"), spec) if spec else None

    def flows(self) -> Chart | None:
        _ = self._visit._
        reads: dict[tuple[str, str, str], Read] = {
            (_("Supply"), "supply", "solid"): lambda p: flow_t_h(p.result, p.result.supply_mass),
            (_("Return"), "return", "dot"): lambda p: flow_t_h(p.result, p.result.return_mass),
        }
        if self._series.circuit.settings.scheme.startswith("open"):
            reads[_("Drawn"), "draw", "solid"] = lambda p: flow_t_h(p.result, p.result.drawn_mass)
        spec = self._lines(reads, self._show.unit("t/h"), self._show.significant, "supply_mass")
        return Chart("flows", _("Flows"), spec) if spec else None

    def register(self) -> Chart | None:
        _ = self._visit._
        reads: dict[tuple[str, str, str], Read] = {
            (_("Recomputed"), "heat", "solid"): lambda p: p.result.recomputed_heat,
            (_("By the register"), "return", "dot"): lambda p: p.result.meter_heat,
        }
        spec = self._lines(reads, self._show.unit(), self._show.significant, "heat")
        return Chart("register", _("The register and the recomputed heat"), spec) if spec else None

    def bound(self) -> Chart | None:
        name = self._visit._("Bound")
        reads: dict[tuple[str, str, str], Read] = {
            (name, "heat", "solid"): lambda p: (
                p.result.heat.bound_percent if p.result.heat else None
            )
        }
        spec = self._lines(reads, "%", self._show.significant, "heat")
        return Chart("bound", name, spec) if spec else None

    def imbalance(self) -> Chart | None:
        _, show = self._visit._, self._show
        known = [(p, p.result.imbalance) for p in self._points if p.result.imbalance]
        if not known:
            return None
        tolerances = [imbalance.tolerance for _point, imbalance in known]
        band = self._bars(
            _("Tolerance"),
            [p for p, _i in known],
            [2 * t for t in tolerances],
            {"color": "var(--band)"},
            1,
        )
        beyond = [(p, i) for p, i in known if {"leak", "reverse_imbalance"} & {*p.result.flags}]
        traces = [
            band | {"base": [-tolerance for tolerance in tolerances]},
            self._steps(
                _("Imbalance"),
                "text",
                "solid",
                lambda p: p.result.imbalance and p.result.imbalance.value,
            ),
            self._steps(_("Learned baseline"), "accent", "dash", lambda p: p.expected_imbalance_t),
            {
                "name": _("Beyond tolerance"),
                "mode": "markers",
                "x": [_middle(point) for point, _imbalance in beyond],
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

        spec = self._figure(
            traces, show.unit("t"), lambda p: not p.result.imbalance, lines, "imbalance"
        )
        if self._series.circuit.settings.scheme == "open-two-meters":
            note = _(
                "With two flow meters, what does not come back counts as drawn, not as a leak."
            )
        else:
            note = _("What went out and did not come back. Healthy meters stay inside the band.")
        return Chart("imbalance", _("Imbalance"), spec, note)

    def _lines(
        self,
        reads: dict[tuple[str, str, str], Read],
        unit: str,
        shown: Callable[[float], str],
        figure: str,
    ) -> Spec | None:
        def lines(point: Point) -> list[str]:
            values = ((style[0], read(point)) for style, read in reads.items())
            return [f"{name}: {shown(value)} {unit}" for name, value in values if value is not None]

        if not any(map(lines, self._points)):
            return None
        traces = [self._steps(*style, read) for style, read in reads.items()]
        return self._figure(traces, unit, lambda point: not lines(point), lines, figure)

    def _steps(self, name: str, colour: str, dash: str, read: Read) -> Spec:
        values = [_short(read(point)) for point in self._points]
        if all(value is None for value in values):
            return {"x": []}
        return {
            "name": name,
            "mode": "lines",
            "x": [x_of(edge) for point in self._points for edge in (point.start, point.end)],
            "y": [value for value in values for _ in range(2)],
            "line": {"color": f"var(--{colour})", "dash": dash, "width": 1.6},
        }

    def _bars(
        self,
        name: str,
        points: Sequence[Point],
        heights: list[float],
        marker: Spec,
        fill: float = 0,
    ) -> Spec:
        fill = fill or (0.86 if len(self._points) <= _APART_MAX else 1)
        return {
            "type": "bar",
            "name": name,
            "x": [_middle(point) for point in points],
            "y": list(map(_short, heights)),
            "width": [fill * (x_of(point.end) - x_of(point.start)) for point in points],
            "marker": {"line": {"width": 0}, **marker},
        }

    def _figure(
        self,
        traces: list[Spec],
        unit: str,
        is_missing: Callable[[Point], bool],
        lines: Callable[[Point], list[str]],
        figure: str,
    ) -> Spec:
        series, points, no_data = self._series, self._points, self._visit._("No data")
        gaps = [point for point in points if is_missing(point)]
        hatch = {"shape": "x", "fgcolor": "var(--gap)", "size": 8, "solidity": 0.1}
        clear = {"color": "rgba(0,0,0,0)"}
        missing = self._bars(no_data, gaps, [1] * len(gaps), clear | {"pattern": hatch}, 1)
        # A clear column over each period holds its figures and its link.
        columns = self._bars("", points, [1] * len(points), clear, 1) | {
            "hovertext": ["\n".join([series.label(p), *(lines(p) or [no_data])]) for p in points],
            "customdata": [series.explanation(point, figure) for point in points],
            "hoverinfo": "text",
            "showlegend": False,
        }
        drawn = [trace | {"hoverinfo": "skip"} for trace in traces if trace["x"]]
        over = [{"hoverinfo": "skip", **trace, "yaxis": "y2"} for trace in (missing, columns)]
        shown, marks = series.shown, self._marks(figure)
        return charts.figure(
            [*drawn, *(trace for trace in over if trace["x"])],
            xaxis=charts.time_axis(self._show, shown.start, shown.end, self._clock()),
            yaxis=charts.value_axis(unit, domain=[0, 0.9 if marks["shapes"] else 1]),
            yaxis2={"overlaying": "y", "range": [0, 1], "visible": False},
            barmode="overlay",
            showlegend=True,
            **marks,
        )

    def _clock(self) -> ZoneInfo:
        shown = self._series.shown
        return self._show.zone(shown.zone) if shown.step == "hour" else shown.zone

    def _marks(self, figure: str) -> Spec:
        """On a station's page the imbalance has the alerts about water; an alert's has its own."""
        shown, shapes, labels = self._series.shown, [], []
        for alert in self._alerts:
            start, end = max(alert.started, shown.start), min(alert.ended or shown.end, shown.end)
            is_of_water = figure == "imbalance" and alert.kind in _BALANCE_KINDS
            if start < end and (self._is_of_alert or is_of_water):
                shapes.append(charts.shade(start, end))
                is_late = start - shown.start > (shown.end - shown.start) * 0.6
                labels.append(
                    {
                        "text": wording.title(alert.kind, self._visit.language),
                        "x": x_of(end if is_late else start),
                        "xanchor": "right" if is_late else "left",
                        "yref": "paper",
                        "y": 1 - 0.07 * (len(labels) % 2),
                        "yanchor": "top",
                        "showarrow": False,
                        "font": {"color": "var(--critical)"},
                    }
                )
        return {"shapes": shapes, "annotations": labels}


def _middle(point: Point) -> float:
    return (x_of(point.start) + x_of(point.end)) / 2


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
