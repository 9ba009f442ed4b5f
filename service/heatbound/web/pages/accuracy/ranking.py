"""Stations by how much of their heat is uncertain."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, get_args

from fastapi import APIRouter, Response

from heatbound.operations import uncertain_heat
from heatbound.operations.uncertain_heat import Duty, Entry, Figures
from heatbound.web.gate import Reader
from heatbound.web.pages.accuracy.days import Days, chosen_days, days_of, presets
from heatbound.web.visit import Visit
from heatbound.web.wording import N_

router = APIRouter()

PAGE_SIZE = 25
PATIENCE_S = 1.5  # the page then asks again by itself
_DUTIES: tuple[Duty, ...] = get_args(Duty)
_FILTERS: dict[str, tuple[str, Callable[[Figures], bool]]] = {
    "all": (N_("All"), lambda _: True),
    "gaps": (N_("With gaps"), lambda own: own.has_gaps and own.standing != "no_data"),
    "no_bound": (N_("No bound"), lambda own: own.standing == "no_bound"),
    "no_data": (N_("No data"), lambda own: own.standing == "no_data"),
}
_SORTS = {"heat": "value_gj", "bound": "bound_gj", "percent": "bound_percent"}
_CHANGES = {
    "matched_pair": N_("A matched pair of temperature sensors"),
    "better_class": N_("A meter of a better class"),
    "smaller_meter": N_("A smaller flow meter"),
    "third_meter": N_("A third flow meter, on the hot water"),
    "matched_flow_meters": N_("A matched pair of flow meters"),
}


@router.get("")
def ranking_page(visit: Reader) -> Response:
    days, cause = chosen_days(visit)
    return visit.render(
        "accuracy/ranking.html",
        422 if cause else 200,
        days=days,
        cause=cause,
        presets=presets(visit),
        **(_ranked(visit, days) if days else {"unchecked": 0}),
    )


def _ranked(visit: Visit, days: Days) -> dict[str, Any]:
    only, page = visit.choice("only", _FILTERS, "all"), visit.page_number()
    sort = visit.choice("sort", [sign + key for key in _SORTS for sign in ("", "-")], "-bound")
    entries, unchecked = uncertain_heat.ranking(visit.database, visit.memo, days.texts, PATIENCE_S)
    text = visit.query.get("q", "").strip().casefold()
    sought = [e for e in entries if text in f"{e.station.id}\n{e.station.name}".casefold()]
    matching = _sorted([e for e in sought if _FILTERS[only][1](e.figures)], sort)
    shown = matching[(page - 1) * PAGE_SIZE : page * PAGE_SIZE]
    heating = [e.figures for e in entries if e.figures.duty == "heat"]
    bounded = [own for own in heating if own.standing == "bounded"]
    percents = [own.bound_percent for own in bounded if own.bound_percent is not None]
    details = uncertain_heat.details(visit.database, shown, days.texts, visit.unit)
    return {
        "unchecked": unchecked,
        "only": only,
        "sort": sort,
        "filters": [
            (name, label, sum(holds(e.figures) for e in sought))
            for name, (label, holds) in _FILTERS.items()
        ],
        "counts": Counter(entry.figures.standing for entry in entries),
        "bounded": len(bounded),
        "has_cooling": len(heating) < len(entries),
        "median_percent": statistics.median(percents) if percents else None,
        "bound": visit.show.from_gj(math.fsum(own.bound_gj or 0 for own in bounded)),
        "widest": visit.show.from_gj(max((e.figures.bound_gj or 0 for e in entries), default=0)),
        "rows": [(entry.station, own) for entry, own in zip(shown, details, strict=True)],
        "paging": (page, PAGE_SIZE, len(matching)),
    }


def _sorted(entries: Sequence[Entry], sort: str) -> list[Entry]:
    """What is unknown comes last either way, so that it never passes for the smallest."""
    name, sign = _SORTS[sort.lstrip("-")], -1 if sort.startswith("-") else 1

    def key(entry: Entry) -> float:
        figure: float | None = getattr(entry.figures, name)
        return math.inf if figure is None else sign * figure

    return sorted(entries, key=key)


@router.get("/advice/{station}")
def advice(visit: Reader, station: str) -> Response:
    """Slow, so the ranking's script asks for each row's as it comes into view."""
    days, duty = days_of(visit), visit.choice("duty", _DUTIES, "heat")
    found = uncertain_heat.remedies(visit.database, visit.memo, station, days.texts, duty)
    return visit.render(
        "accuracy/advice.html", station=station, days=days, remedies=found, changes=_CHANGES
    )
