"""The range that a station's page shows: a preset that moves with the clock, or fixed dates."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from heatbound.errors import InputError
from heatbound.operations.station_view import StationView
from heatbound.site.calendar import HOUR, Step, floor_hour, parse_hour, parse_range
from heatbound.web.visit import Visit
from heatbound.web.wording import N_
from heatbound_collectors.parsing import EARLIEST

PRESETS = {
    "today": N_("Today"),
    "7d": N_("7 days"),
    "30d": N_("30 days"),
    "month": N_("This month"),
    "last-month": N_("Last month"),
    "year": N_("12 months"),
}
STEPS: dict[Step, str] = {"hour": N_("Hours"), "day": N_("Days"), "month": N_("Months")}

_DAY = timedelta(days=1)
_LONGEST = 367 * _DAY  # as for an explanation
_HOURLY_MAX = 63 * _DAY


@dataclass(frozen=True)
class Range:
    """Whole hours of the station. It is empty if none of them has passed."""

    start: datetime
    end: datetime
    step: Step
    zone: ZoneInfo

    @property
    def texts(self) -> tuple[str, str]:
        return text_of(self.start, self.zone), text_of(self.end, self.zone)

    @property
    def parameters(self) -> dict[str, str]:
        return dict(zip(("start", "end", "step"), (*self.texts, self.step), strict=True))

    @property
    def days(self) -> tuple[date, date]:
        """The first and the last."""
        last = max(self.end - HOUR, self.start)
        return self.start.astimezone(self.zone).date(), last.astimezone(self.zone).date()

    @property
    def steps(self) -> list[Step]:
        return [step for step in STEPS if step != "hour" or self.end - self.start <= _HOURLY_MAX]

    def shifted(self, direction: int) -> dict[str, str] | None:
        """As many days, or whole months, before or after it."""
        first, after = self.days[0], self.days[1] + _DAY
        if first.day == after.day == 1:
            months = direction * (12 * (after.year - first.year) + after.month - first.month)
            first, after = _month(first, months), _month(after, months)
        else:
            first, after = (day + direction * (after - first) for day in (first, after))
        return {"start": str(first), "end": str(after)} if first > EARLIEST.date() else None


def text_of(moment: datetime, zone: ZoneInfo) -> str:
    """A bare date for midnight, as the API takes it."""
    local = moment.astimezone(zone)
    is_midnight = local.time() == time() and not local.fold
    return local.date().isoformat() if is_midnight else local.isoformat(timespec="minutes")


def last_shown(view: StationView, now: datetime) -> datetime:
    """An hour that has yet to end is not a missing one. Data dated in the future still shows."""
    until = view.data_until
    return until if until and until > now + HOUR else floor_hour(now, view.station.zone)


def chosen_range(visit: Visit, view: StationView) -> tuple[Range, str | None]:
    """With the preset's name, if it is one."""
    zone, query, preset = view.station.zone, visit.query, None
    if query.get("start"):
        end = query.get("end") or _day_after(query.get("last") or query["start"], zone)
        start, until = parse_range(query["start"], end, zone)
    else:
        today, preset = visit.now.astimezone(zone).date(), visit.choice("range", PRESETS, "7d")
        days = _days_of(preset, today)
        if "range" not in query and (until_data := view.data_until):
            last = (until_data - HOUR).astimezone(zone).date()
            if last < days[0]:  # an old archive is not hidden behind an empty week
                days, preset = _days_of("7d", last), None
        start, until = parse_range(str(days[0]), str(days[1]), zone)
    if until - start > _LONGEST:
        raise InputError(visit._("A page shows a year at most; choose a shorter range"))
    length = until - start
    step: Step = visit.choice(
        "step", STEPS, "hour" if length <= 8 * _DAY else "day" if length <= 100 * _DAY else "month"
    )
    until = max(min(until, last_shown(view, visit.now)), start)
    is_too_fine = step == "hour" and until - start > _HOURLY_MAX
    return Range(start, until, "day" if is_too_fine else step, zone), preset


def _day_after(text: str, zone: ZoneInfo) -> str:
    return str(parse_hour(text, zone, "end").astimezone(zone).date() + _DAY)


def _days_of(preset: str, today: date) -> tuple[date, date]:
    if preset == "last-month":
        return _month(today, -1), _month(today, 0)
    first = {
        "today": today,
        "7d": today - 6 * _DAY,
        "30d": today - 29 * _DAY,
        "month": _month(today, 0),
        "year": _month(today, -11),
    }
    return first[preset], today + _DAY


def _month(day: date, months_on: int) -> date:
    """
    >>> str(_month(date(2026, 1, 31), -1)), str(_month(date(2026, 12, 5), 1))
    ('2025-12-01', '2027-01-01')
    """
    year, month = divmod(12 * day.year + day.month - 1 + months_on, 12)
    return date(year, month + 1, 1)
