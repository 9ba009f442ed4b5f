"""The range of whole days that a page covers."""

from datetime import date, timedelta
from typing import NamedTuple

from heatbound.errors import InputError
from heatbound.web.visit import Visit
from heatbound.web.wording import N_
from heatbound_collectors.parsing import EARLIEST, LATEST

_DAY = timedelta(days=1)
_DAYS_MAX = 366


class Days(NamedTuple):
    start: date
    end: date  # exclusive

    @property
    def last(self) -> date:
        return self.end - _DAY

    @property
    def texts(self) -> tuple[str, str]:
        return self.start.isoformat(), self.end.isoformat()


def presets(visit: Visit) -> dict[str, Days]:
    """None holds today, whose hours to come would count as missing."""
    today = visit.now.astimezone(visit.outline.home_zone).date()
    first = today.replace(day=1)
    return {
        N_("7 days"): Days(today - 7 * _DAY, today),
        N_("30 days"): Days(today - 30 * _DAY, today),
        N_("Last month"): Days((first - _DAY).replace(day=1), first),
        N_("Year"): Days(today - 365 * _DAY, today),
    }


def chosen_days(visit: Visit) -> tuple[Days | None, str | None]:
    """The range, or else what is wrong with the one in the address."""
    try:
        return days_of(visit), None
    except InputError as error:
        return None, str(error)


def days_of(visit: Visit) -> Days:
    """A link gives `end`, as the API has it, and the form gives the `last` day."""
    start, end, last = (visit.query.get(name, "") for name in ("start", "end", "last"))
    if not (start or end or last):
        return presets(visit)["30 days"]
    try:
        edges = date.fromisoformat(start), date.fromisoformat(end or last)
    except ValueError:
        raise InputError(visit._("Give both dates, as in 2026-01-31")) from None
    if not all(EARLIEST.year < edge.year < LATEST.year - 1 for edge in edges):
        years = {"first": EARLIEST.year + 1, "last": LATEST.year - 2}
        raise InputError(visit._("Give years from {first} to {last}", **years))
    days = Days(edges[0], edges[1] if end else edges[1] + _DAY)
    if days.end <= days.start:
        raise InputError(visit._("The range ends before it begins"))
    if days.end - days.start > _DAYS_MAX * _DAY:
        raise InputError(visit._("A range covers at most a year"))
    return days
