"""The overview: what needs attention, the day's heat, and the table of stations."""

from collections import Counter
from typing import get_args

from fastapi import APIRouter, Response

from heatbound.alerts.kinds import SEVERITIES
from heatbound.errors import NotFoundError
from heatbound.operations.overview import alerts_by_urgency, survey
from heatbound.operations.tallies import Span, TallyKeeper, edges_of
from heatbound.store.overview import AlertFilter
from heatbound.web.gate import Dispatcher, Reader
from heatbound.web.pages.alerts import words
from heatbound.web.pages.overview import table

router = APIRouter()

_URGENT_SHOWN = 8
_PAGE_SIZE = 50


@router.get("/")
def overview(visit: Reader) -> Response:
    found = survey(visit.database)
    if not found.stations:
        return visit.render("overview/empty.html")
    midnight, last_hour = edges_of("today", visit.outline.home_zone, visit.now)
    span: Span = visit.choice(
        "span", get_args(Span), "today" if midnight < last_hour else "yesterday"
    )
    keeper: TallyKeeper = visit.request.app.state.tally_keeper
    tallies = keeper.tallies(
        visit.database, visit.caller.stations, found.stations, found.source_circuits, span
    )
    sort, only = (
        visit.choice("sort", table.SORTS, "-state"),
        visit.choice("only", table.FILTERS, ""),
    )
    rows = table.rows(found, tallies, visit.query.get("q", ""), only, sort)
    page = min(visit.page_number(), max(-(-len(rows) // _PAGE_SIZE), 1))
    severities: Counter[str] = Counter()
    for kinds in found.open_kinds.values():
        for kind, count in kinds.items():
            severities[SEVERITIES[kind]] += count
    return visit.render(
        "overview/overview.html",
        survey=found,
        span=span,
        tallies=tallies,
        severities=severities,
        silent=len(set().union(*found.silent.values())),
        urgent=alerts_by_urgency(visit.database, AlertFilter("open"), 0, _URGENT_SHOWN),
        alert_words=words.AlertWords(visit),
        rows=rows[(page - 1) * _PAGE_SIZE : page * _PAGE_SIZE],
        paging=(page, _PAGE_SIZE, len(rows)),
        sort=sort,
        only=only,
    )


@router.post("/demo/leak")
def set_leak(visit: Dispatcher) -> Response:
    station_id, is_leaking = visit.text("station"), visit.text("leak") == "start"
    name = visit.outline.names.get(station_id)
    if not visit.demo or name is None:
        raise NotFoundError(visit._("A leak can be started only at a live station of the demo"))
    visit.demo.set_leak(station_id, is_leaking)
    if not is_leaking:
        return visit.redirect(notice=visit._("The leak at {name} is stopped.", name=name))
    wait_s = next(c.finding_s for c in visit.demo.leak_controls() if c.station_id == station_id)
    notice = visit._(
        "A leak has started. Watch the return flow fall: an alert is due in about {seconds} s.",
        seconds=wait_s,
    )
    return visit.redirect(visit.url(f"/stations/{station_id}"), notice)
