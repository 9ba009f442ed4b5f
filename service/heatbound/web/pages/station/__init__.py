"""A station: its scheme, its charts and table, each figure's explanation, and its readings."""

from datetime import datetime
from typing import Any, get_args

from fastapi import APIRouter, Response

from heatbound.explain.model import Figure
from heatbound.operations import spreadsheets
from heatbound.operations.detection import station_detection
from heatbound.operations.explain import explain
from heatbound.operations.overview import alerts_by_urgency
from heatbound.operations.readings import list_readings
from heatbound.operations.station_view import CircuitView, StationView, station_view
from heatbound.operations.values import station_values
from heatbound.site.file import write_site_file
from heatbound.store.overview import AlertFilter
from heatbound.web.gate import Reader
from heatbound.web.pages.alerts.words import AlertWords
from heatbound.web.pages.station import ranges
from heatbound.web.pages.station.plots import Plots
from heatbound.web.pages.station.series import load_series
from heatbound.web.pages.station.words import FIGURES, StationWords
from heatbound.web.visit import Visit, download

router = APIRouter(prefix="/stations/{station}")

_ROWS = 31
_OPEN_ALERTS_SHOWN, _ALERTS_MARKED = 4, 200
_READINGS_EXPLAINED, _READINGS_PAGE = 24, 100
_FORMATS = {
    "csv": (spreadsheets.as_csv, "text/csv"),
    "xlsx": (
        spreadsheets.as_xlsx,
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ),
}


@router.get("")
def station_page(visit: Reader, station: str) -> Response:
    view = station_view(visit.database, station)
    circuit, (shown, preset) = _circuit(visit, view), ranges.chosen_range(visit, view)
    detections = station_detection(visit.database, station).circuits
    return visit.render(
        "station/station.html",
        station=view.station,
        view=view,
        circuit=circuit,
        shown=shown,
        preset=preset,
        ranges=ranges,
        is_latest=shown.end >= ranges.last_shown(view, visit.now),
        urgent=alerts_by_urgency(
            visit.database, AlertFilter(station=station), 0, _OPEN_ALERTS_SHOWN
        ),
        detections={detection.circuit: detection for detection in detections},
        alert_words=AlertWords(visit),
        words=StationWords(visit),
        **_figures(visit, view, circuit, shown),
    )


def _figures(
    visit: Visit, view: StationView, circuit: CircuitView | None, shown: ranges.Range
) -> dict[str, Any]:
    if circuit is None or shown.start == shown.end:
        return {"series": None}
    station, series = view.station.id, load_series(visit, view, circuit, shown)
    wanted = AlertFilter("all", None, station, (shown.start, shown.end))
    alerts = alerts_by_urgency(visit.database, wanted, 0, _ALERTS_MARKED).alerts
    plots = Plots(visit, series, [alert for alert in alerts if alert.circuit == circuit.name])
    drawn = plots.heat(), plots.temperatures(), plots.flows(), plots.imbalance()
    page = min(visit.page_number(), -(-len(series.points) // _ROWS))
    return {
        "series": series,
        "total": station_values(visit.database, station, *shown.texts, "total", visit.unit).periods[
            0
        ],
        "charts": {chart.name: chart for chart in drawn if chart},
        "rows": series.points[::-1][(page - 1) * _ROWS : page * _ROWS],
        "paging": (page, _ROWS, len(series.points)),
    }


@router.get("/values")
def download_values(visit: Reader, station: str) -> Response:
    view, form = station_view(visit.database, station), visit.choice("format", _FORMATS, "csv")
    shown, (write, media_type) = ranges.chosen_range(visit, view)[0], _FORMATS[form]
    values = station_values(visit.database, station, *shown.texts, shown.step, visit.unit)
    first, last = shown.days
    return download(write(values, visit.unit), f"{station}_{first}_{last}.{form}", media_type)


@router.get("/explain")
def explanation_page(visit: Reader, station: str) -> Response:
    view = station_view(visit.database, station)
    shown, subject = (
        ranges.chosen_range(visit, view)[0],
        (station, visit.query.get("circuit") or None),
    )
    figure: Figure = visit.choice("figure", get_args(Figure), "heat")
    return visit.render(
        "station/explain.html",
        station=view.station,
        view=view,
        shown=shown,
        explanation=explain(
            visit.database, subject, shown.texts, figure, visit.unit, _READINGS_EXPLAINED
        ),
        figures=FIGURES,
        as_site_file=write_site_file,
        words=StationWords(visit),
        moment=datetime.fromisoformat,
    )


@router.get("/readings")
def readings_page(visit: Reader, station: str) -> Response:
    view, query = station_view(visit.database, station), visit.query
    circuit = _circuit(visit, view)
    path = f"{station}/{circuit.name if circuit else ''}"
    span = query.get("start"), query.get("end")
    return visit.render(
        "station/readings.html",
        station=view.station,
        circuit=circuit,
        found=list_readings(visit.database, path, *span, query.get("cursor"), _READINGS_PAGE),
        words=StationWords(visit),
        moment=datetime.fromisoformat,
    )


def _circuit(visit: Visit, view: StationView) -> CircuitView | None:
    return view.circuits.get(visit.choice("circuit", view.circuits, next(iter(view.circuits), "")))
