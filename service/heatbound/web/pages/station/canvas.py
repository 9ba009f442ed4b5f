"""Draws a circuit's periods. Each is a step of its own width, and what is unknown is a gap."""

from collections.abc import Callable, Sequence
from zoneinfo import ZoneInfo

from heatbound.alerts import wording
from heatbound.operations.alerts import Alert
from heatbound.web import charts
from heatbound.web.charts import Spec, x_of
from heatbound.web.pages.station.series import Point, Series
from heatbound.web.visit import Visit

Read = Callable[[Point], float | None]

APART_MAX = 100  # more bars than this have no room for gaps
_BALANCE_KINDS = ("leak", "burst", "imbalance_shift", "reverse_imbalance", "night_draw")


class Canvas:
    def __init__(self, visit: Visit, series: Series, alerts: Sequence[Alert]) -> None:
        self._visit, self._show, self._series = visit, visit.show, series
        self._points, self._alerts = series.points, alerts
        self._is_of_alert = visit.area == "alerts"

    def lines(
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
        traces = [self.steps(*style, read) for style, read in reads.items()]
        return self.figure(traces, unit, lambda point: not lines(point), lines, figure)

    def steps(self, name: str, colour: str, dash: str, read: Read) -> Spec:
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

    def bars(
        self,
        name: str,
        points: Sequence[Point],
        heights: list[float],
        marker: Spec,
        fill: float = 0,
    ) -> Spec:
        fill = fill or (0.86 if len(self._points) <= APART_MAX else 1)
        return {
            "type": "bar",
            "name": name,
            "x": [middle(point) for point in points],
            "y": list(map(_short, heights)),
            "width": [fill * (x_of(point.end) - x_of(point.start)) for point in points],
            "marker": {"line": {"width": 0}, **marker},
        }

    def figure(
        self,
        traces: list[Spec],
        unit: str,
        is_missing: Callable[[Point], bool],
        lines: Callable[[Point], list[str]],
        figure: str,
    ) -> Spec:
        series, points, no_data = self._series, self._points, self._visit._("No data")
        gaps = [point for point in points if is_missing(point)]
        hatch = {"shape": "x", "fgcolor": "var(--gap)", "size": 8, "solidity": 0.2}
        clear = {"color": "rgba(0,0,0,0)"}
        missing = self.bars(no_data, gaps, [1] * len(gaps), clear | {"pattern": hatch}, 1)
        # A clear column over each period holds its figures and its link.
        columns = self.bars("", points, [1] * len(points), clear, 1) | {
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
            xaxis=charts.time_axis(self._show, shown.start, shown.end, self._clock(), shown.step),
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
        shown, shapes = self._series.shown, []
        labels: list[Spec] = []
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


def middle(point: Point) -> float:
    return (x_of(point.start) + x_of(point.end)) / 2


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
