"""One circuit's periods over a range, with what its charts and its table share."""

from dataclasses import dataclass
from datetime import datetime, time

from heatbound.hours.results import CircuitResult, Period
from heatbound.operations.station_view import CircuitView, StationView, expected_imbalance_t
from heatbound.operations.values import station_values
from heatbound.site.calendar import HOUR, period_edges
from heatbound.store.site import Station
from heatbound.web.pages.station.ranges import Range, text_of
from heatbound.web.visit import Visit


@dataclass(frozen=True)
class Point:
    start: datetime
    end: datetime
    result: CircuitResult
    expected_imbalance_t: float | None


@dataclass(frozen=True)
class Series:
    visit: Visit
    station: Station
    circuit: CircuitView
    shown: Range
    points: list[Point]
    is_pending: bool

    @property
    def path(self) -> str:
        return f"{self.station.id}/{self.circuit.name}"

    def label(self, point: Point) -> str:
        show = self.visit.show
        if self.shown.step == "hour":
            return f"{show.unambiguous(point.start, 'd MMM, HH:mm')}–{show.clock(point.end)}"
        start, end = (edge.astimezone(self.shown.zone) for edge in (point.start, point.end))
        is_month = self.shown.step == "month"
        if all(edge.time() == time() and (edge.day == 1 or not is_month) for edge in (start, end)):
            return show.month(start) if is_month else show.day(start, "EE, d MMM y")
        if is_month:  # the range cuts it short
            return f"{start.day}–{show.day(end - HOUR)}"
        return f"{show.day(start, 'EE, d MMM')}, {start:%H:%M}–{end:%H:%M}"

    def explanation(self, period: Point | Period, figure: str = "heat") -> str:
        start, end = (text_of(edge, self.shown.zone) for edge in (period.start, period.end))
        address = f"/stations/{self.station.id}/explain"
        return self.visit.url(
            address, circuit=self.circuit.name, figure=figure, start=start, end=end
        )


def load_series(visit: Visit, view: StationView, circuit: CircuitView, shown: Range) -> Series:
    station = view.station
    values = station_values(visit.database, station.id, *shown.texts, shown.step, visit.unit)
    edges = period_edges(shown.start, shown.end, shown.step, shown.zone)
    expected = expected_imbalance_t(visit.database, f"{station.id}/{circuit.name}", edges)
    points = [
        Point(period.start, period.end, period.circuits[circuit.name], expected_t)
        for period, expected_t in zip(values.periods, expected, strict=True)
    ]
    return Series(visit, station, circuit, shown, points, values.pending)
