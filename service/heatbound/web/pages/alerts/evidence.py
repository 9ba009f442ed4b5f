"""The charts that show what an alert saw."""

from datetime import timedelta
from typing import NamedTuple

from heatbound.alerts.burst import Poll
from heatbound.errors import InputError
from heatbound.operations.alerts import Alert
from heatbound.operations.station_view import polls, station_view
from heatbound.operations.zones import ZoneBalances, zone_balances
from heatbound.site.calendar import HOUR, Step, ceil_hour, floor_hour
from heatbound.web import charts
from heatbound.web.charts import Spec, x_of
from heatbound.web.pages.station.plots import Chart, Plots
from heatbound.web.pages.station.ranges import Range, last_shown
from heatbound.web.pages.station.series import Series, load_series
from heatbound.web.visit import Visit

_DAY = timedelta(days=1)
_PLOTS = {
    "leak": (Plots.imbalance, Plots.flows),
    "reverse_imbalance": (Plots.imbalance, Plots.flows),
    "imbalance_shift": (Plots.imbalance,),
    "burst": (Plots.imbalance,),
    "night_draw": (Plots.flows,),
    "device_fault": (Plots.flows, Plots.temperatures),
    "stuck_sensor": (Plots.temperatures,),
    "low_delta_t": (Plots.temperatures, Plots.flows),
    "high_return_temperature": (Plots.temperatures,),
    "meter_mismatch": (Plots.register,),
    "bound_above_limit": (Plots.bound, Plots.flows),
    "no_data": (Plots.heat,),
}
# How much of the time before it an alert needs, to stand out from what is usual.
_LEAD_DAYS = {"imbalance_shift": 10, "night_draw": 7, "zone_loss": 10}
_HOURLY_MAX, _SHOWN_MAX = 21 * _DAY, 180 * _DAY
_POLL_TICKS = 8


class Evidence(NamedTuple):
    charts: list[Chart]
    series: Series | None = None
    polls: list[Poll] | None = None
    zone: ZoneBalances | None = None


def evidence_of(visit: Visit, alert: Alert) -> Evidence:
    if not alert.station or not (alert.kind == "zone_loss" or alert.kind in _PLOTS):
        return Evidence([])
    view = station_view(visit.database, alert.station)
    zone = view.station.zone
    start = (alert.started - _LEAD_DAYS.get(alert.kind, 2) * _DAY).astimezone(zone)
    start = floor_hour(start.replace(hour=0), zone)
    reached = alert.ended or (visit.now if alert.kind == "no_data" else view.data_until)
    end = ceil_hour(
        min((reached or alert.detected) + _DAY * bool(alert.ended), start + _SHOWN_MAX), zone
    )
    end = max(min(end, last_shown(view, visit.now)), start + HOUR)
    if alert.kind == "zone_loss":
        return _of_zone(visit, alert, Range(start, end, "day", zone))
    step: Step = "hour" if end - start <= _HOURLY_MAX else "day"
    circuit = view.circuits[alert.circuit or ""]
    series = load_series(visit, view, circuit, Range(start, end, step, zone))
    plots = Plots(visit, series, [alert])
    drawn = [chart for plot in _PLOTS[alert.kind] if (chart := plot(plots))]
    if alert.kind != "burst":
        return Evidence(drawn, series)
    margin = min(max(8 * (alert.detected - alert.started), timedelta(minutes=1)), 3 * HOUR)
    last = min(alert.ended or visit.now, alert.detected + 8 * margin) + margin
    found = polls(visit.database, series.path, (alert.started - margin, last))
    if not found:
        return Evidence(drawn, series)
    # Until its first hour is over, the hourly chart would show a healthy circuit.
    hourly = drawn if alert.started < end else []
    return Evidence([_of_polls(visit, alert, found), *hourly], series, found)


def _of_polls(visit: Visit, alert: Alert, found: list[Poll]) -> Chart:
    show, zone, unit = visit.show, alert.started.tzinfo, visit.show.unit("t/h")
    times = [poll.time.astimezone(zone) for poll in found]
    clock = "HH:mm:ss" if times[-1] - times[0] < HOUR / 2 else "HH:mm"
    ticks, x = times[:: -(-len(times) // _POLL_TICKS)], [x_of(time) for time in times]

    def line(name: str, flows_t_h: list[float], colour: str, dash: str) -> Spec:
        texts = [
            f"{show.pattern(time, clock)}\n{name}: {show.significant(flow_t_h)} {unit}"
            for time, flow_t_h in zip(times, flows_t_h, strict=True)
        ]
        style = {"color": f"var(--{colour})", "dash": dash, "width": 2}
        hover = {"hovertext": texts, "hoverinfo": "text"}
        return {"x": x, "y": flows_t_h, "name": name, "mode": "lines", "line": style, **hover}

    spec = charts.figure(
        [
            line(visit._("Supplied"), [poll.supply_t_h for poll in found], "supply", "dash"),
            line(visit._("Not coming back"), [poll.loss_t_h for poll in found], "text", "solid"),
            line(visit._("Threshold"), [poll.limit_t_h for poll in found], "muted", "dot"),
        ],
        xaxis={
            "tickvals": [x_of(tick) for tick in ticks],
            "ticktext": [show.pattern(tick, clock) for tick in ticks],
            "showgrid": False,
            "ticks": "outside",
        },
        yaxis=charts.value_axis(unit, rangemode="tozero"),
        shapes=[
            charts.shade(max(alert.started, times[0]), min(alert.ended or times[-1], times[-1]))
        ],
    )
    return Chart("polls", visit._("Flows at each poll"), spec)


def _of_zone(visit: Visit, alert: Alert, shown: Range) -> Evidence:
    show, name = visit.show, alert.evidence["quantity"]
    try:
        found = zone_balances(
            visit.database, alert.evidence["zone"], *shown.texts, "day", visit.unit
        )
    except InputError:  # a zone of very many members; the alert's own figures still stand
        return Evidence([])
    days = [(day, own) for day in found.periods if (own := getattr(day, name)) and own.bound]
    unit = show.unit(None if name == "heat" else "t")
    bars = {
        "type": "bar",
        "x": [(x_of(day.start) + x_of(day.end)) / 2 for day, _ in days],
        "y": [own.loss for _, own in days],
        "width": 20,
        "marker": {"color": "var(--heat-band)"},
        "error_y": {"array": [own.bound for _, own in days], "color": "var(--heat)"},
        "hovertext": [
            f"{show.day(day.start)}\n{show.rounded(own.loss, own.bound)} ± "
            f"{show.rounded(own.bound, own.bound)} {unit}"
            for day, own in days
        ],
        "hoverinfo": "text",
    }
    spec = charts.figure(
        [bars],
        xaxis=charts.time_axis(show, shown.start, shown.end, shown.zone, "day"),
        yaxis=charts.value_axis(unit),
        shapes=[charts.shade(alert.started, alert.ended or shown.end)],
    )
    return Evidence([Chart("zone", visit._("The zone’s loss each day"), spec)], zone=found)
