"""A zone's balance: what its sources sent, less what its consumers received."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Response

from heatbound.alerts.zones import Balance, Name, ZonePeriod, expected_loss
from heatbound.errors import InputError, NotFoundError
from heatbound.operations.overview import outline
from heatbound.operations.paging import LIMIT_MAX
from heatbound.operations.zones import list_zones, zone_balances
from heatbound.site.alerting import Zone
from heatbound.web import charts
from heatbound.web.gate import Reader
from heatbound.web.pages.accuracy.days import Days, chosen_days, presets
from heatbound.web.show import Show
from heatbound.web.visit import Visit
from heatbound.web.wording import N_

router = APIRouter()

_QUANTITIES: dict[Name, str] = {
    "heat": N_("Heat"),
    "supply_mass": N_("Water, supply"),
    "return_mass": N_("Water, return"),
}
_VERDICTS = {
    "beyond": (N_("Above the expected"), "critical"),
    "negative": (N_("Below zero"), "warning"),
    "within": (N_("No excess shown"), "ok"),
    "no_norm": (N_("No expected loss is set"), None),
    "no_bound": (N_("No bound"), None),
    "no_data": (N_("No data"), None),
}


class Line(NamedTuple):
    """One quantity's balance over a period."""

    period: ZonePeriod
    balance: Balance | None
    expected: float | None

    @classmethod
    def of(cls, zone: Zone, name: Name, period: ZonePeriod) -> "Line":
        balance: Balance | None = getattr(period, name)
        return cls(period, balance, expected_loss(zone, name, balance) if balance else None)

    @property
    def hours(self) -> float:
        return (self.period.end.timestamp() - self.period.start.timestamp()) / 3600

    @property
    def verdict(self) -> str:
        own = self.balance
        if own is None or own.lower is None:
            return "no_bound" if own else "no_data"
        if own.upper is not None and own.upper < 0:
            return "negative"
        if self.expected is None:
            return "no_norm"
        return "beyond" if own.lower > self.expected else "within"

    def margin(self, show: Show) -> str:
        """The members' own leaks make the two sides differ."""
        own = self.balance
        assert own
        above, below = (
            "?" if edge is None else show.rounded(abs(edge - own.loss), own.bound)
            for edge in (own.upper, own.lower)
        )
        return f"±\u00a0{above}" if above == below else f"+{above}\u00a0−{below}"


@router.get("/zones")
def zones_page(visit: Reader) -> Response:
    visit.caller.require_every_station()
    zones, (days, cause) = _every_zone(visit), chosen_days(visit)
    wanted = visit.query.get("zone") or next(iter(zones), None)
    if wanted and wanted not in zones:
        raise NotFoundError(visit._("There is no zone {name}", name=wanted))
    name, shown = visit.choice("quantity", _QUANTITIES, "heat"), {}
    try:
        shown = _balances(visit, zones[wanted], name, days) if wanted and days else {}
    except InputError as error:
        cause = visit.relay(error)
    zone = zones.get(wanted or "")
    members = [path.partition("/")[0] for path in (*zone.sources, *zone.consumers)] if zone else []
    return visit.render(
        "accuracy/zones.html",
        422 if cause else 200,
        days=days,
        cause=cause,
        presets=presets(visit),
        zones=zones,
        zone_options=[(each, each) for each in zones],
        zone=zone,
        names=outline(visit.database, members).names,
        quantity=name,
        quantities=_QUANTITIES,
        verdicts=_VERDICTS,
        **shown,
    )


def _every_zone(visit: Visit) -> dict[str, Zone]:
    zones: dict[str, Zone] = {}
    cursor = None
    while True:
        page = list_zones(visit.database, cursor, LIMIT_MAX)
        zones |= {zone.id: zone for zone in page.items}
        if not (cursor := page.next):
            return zones


def _balances(visit: Visit, zone: Zone, name: Name, days: Days) -> dict[str, Any]:
    total = zone_balances(visit.database, zone.id, *days.texts, "total", visit.unit)
    daily = zone_balances(visit.database, zone.id, *days.texts, "day", visit.unit)
    lines = [Line.of(zone, name, period) for period in daily.periods]
    unit = visit.show.unit(None if name == "heat" else "t")
    return {
        "total": Line.of(zone, name, total.periods[0]),
        "lines": lines,
        "is_pending": total.pending,
        "unit": unit,
        "chart": _chart(visit, lines, unit),
    }


def _chart(visit: Visit, lines: Sequence[Line], unit: str) -> charts.Spec:
    looks = {
        False: (visit._("Loss, with its interval"), {"color": "var(--heat)", "size": 7}),
        True: (
            visit._("Above the expected"),
            {"color": "var(--critical)", "size": 11, "symbol": "triangle-up"},
        ),
    }
    traces = [
        _losses(visit, own, unit) | {"name": name, "marker": marker}
        for is_beyond, (name, marker) in looks.items()
        if (own := [line for line in lines if (line.verdict == "beyond") == is_beyond])
    ]
    if any(line.expected is not None for line in lines):
        expected = {
            "name": visit._("Expected loss"),
            "x": [
                charts.x_of(edge) for line in lines for edge in (line.period.start, line.period.end)
            ],
            "y": [line.expected for line in lines for _ in range(2)],
            "line": {"color": "var(--muted)", "dash": "dot", "width": 1.5},
        }
        traces.append(expected | {"type": "scatter", "mode": "lines", "hoverinfo": "skip"})
    start, end = lines[0].period.start, lines[-1].period.end
    assert isinstance(start.tzinfo, ZoneInfo)
    return charts.figure(
        traces,
        showlegend=True,
        xaxis=charts.time_axis(visit.show, start, end, start.tzinfo, "day"),
        yaxis=charts.value_axis(visit._("{unit} a day", unit=unit), rangemode="tozero"),
    )


def _losses(visit: Visit, lines: Sequence[Line], unit: str) -> charts.Spec:
    show, known = visit.show, [(line, line.balance) for line in lines if line.balance]
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [charts.x_of(line.period.start) + line.hours / 2 for line, _ in known],
        "y": [own.loss for _, own in known],
        "error_y": {
            "array": [None if own.upper is None else own.upper - own.loss for _, own in known],
            "arrayminus": [None if own.lower is None else own.loss - own.lower for _, own in known],
            "color": "var(--gap)",
            "thickness": 2,
            "width": 0,
        },
        "hoverinfo": "text",
        "hovertext": [
            f"{show.day(line.period.start)}\n"
            f"{show.rounded(own.loss, own.bound)} {line.margin(show)} {unit}\n"
            + visit._("{hours} h of {all}", hours=own.hours, all=show.number(line.hours))
            for line, own in known
        ],
    }
