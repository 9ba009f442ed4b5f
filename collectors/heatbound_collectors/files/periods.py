"""From one meter's stamps to the instant of each snapshot, or the period of each record."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from heatbound_collectors.files.context import Schedule
from heatbound_collectors.files.dates import DAY_S
from heatbound_collectors.files.errors import FileError
from heatbound_collectors.files.numbers import Floats, Ints, Mask
from heatbound_collectors.files.stamps import NO_OFFSET, Stamps
from heatbound_collectors.files.table import WARNING
from heatbound_collectors.files.zones import local_offsets, offsets, wall_text

_HOUR_S = 3600
_ADD_COLUMNS = "add columns named start and end"


@dataclass(frozen=True, slots=True)
class Instants:
    utc_s: Ints
    offset_s: Ints


@dataclass(frozen=True, slots=True)
class Periods:
    start: Instants
    end: Instants
    off_step: Mask | None = None
    """Rows that would overlap their neighbours."""


@dataclass(frozen=True, slots=True)
class Placer:
    """Places one meter's rows in time."""

    zone: Callable[[], tzinfo]
    contents: Ints
    counter: Floats | None
    schedule: Schedule
    notes: list[str]

    def instants(self, stamps: Stamps) -> Instants:
        offset_s = stamps.offset_s.copy()
        local = offset_s == NO_OFFSET
        if local.any():
            zone = self.zone()
            self.notes.append(f"times are local to {zone} (--timezone changes it)")
            counter = None if self.counter is None else self.counter[local]
            offset_s[local] = local_offsets(
                stamps.wall_s[local], zone, self.contents[local], counter, self.notes
            )
        return Instants(stamps.wall_s - offset_s, offset_s)

    def snapshots(self, stamps: Stamps, stamp: str | None) -> Periods:
        if not stamps.has_clock and self.schedule.report_hour_s and not stamp:
            self.notes.append(f"counters are taken as read at the report hour, {self._report_hour}")
            stamps = replace(stamps, wall_s=stamps.wall_s + self.schedule.report_hour_s)
        elif not stamps.has_clock:
            span = "month" if stamps.months else "day"
            self.notes.append(
                f"counters are taken as read at the {stamp or 'start'} of their {span} "
                "(--stamp changes it)"
            )
            if stamp == "end":
                wall_s = _add_months(stamps.wall_s, 1) if stamps.months else stamps.wall_s + DAY_S
                stamps = replace(stamps, wall_s=wall_s)
        moments = self.instants(replace(stamps, wall_s=stamps.wall_s + stamps.length_s))
        return Periods(moments, moments)

    def between(self, start: Stamps, end: Stamps) -> Periods:
        wall_s = _round_up(end.wall_s)
        if end.months:
            wall_s = _add_months(wall_s, 1)
        elif not end.has_clock and _ends_are_inclusive(start.wall_s, wall_s):
            self.notes.append("each period includes its last day")
            wall_s = wall_s + DAY_S
        elif end.has_clock:
            # One date beside 23:00 and 00:00.
            midnight = (wall_s % DAY_S == 0) & (wall_s // DAY_S == start.wall_s // DAY_S)
            wall_s = wall_s + DAY_S * (midnight & (wall_s < start.wall_s))
        if not (start.has_clock or end.has_clock) and self.schedule.report_hour_s:
            shift_s = self._day_shift_s(None)
            start, wall_s = replace(start, wall_s=start.wall_s + shift_s), wall_s + shift_s
        starts, ends = self.instants(start), self.instants(replace(end, wall_s=wall_s))
        return Periods(starts, ends)

    def records(self, stamps: Stamps, stamp: str | None) -> Periods:
        if stamps.length_s.all():
            start = self.instants(stamps)
            return Periods(start, replace(start, utc_s=start.utc_s + stamps.length_s))
        wall_s = _round_up(stamps.wall_s)
        if stamp is None and (stamps.has_24_00 or (wall_s != stamps.wall_s).all()):
            stamp = "end"
        stamps = replace(stamps, wall_s=wall_s)
        known = self.instants(stamps)
        step_s = self._step_s(stamps, known)
        if step_s >= DAY_S - _HOUR_S:
            return self._calendar_records(stamps, stamp)
        stamp = stamp or self._stamp_by_edges(wall_s, step_s)
        if stamp == "end":
            known = self._ends(stamps, known, step_s)
        self._note_length(f"{step_s / 60:g} minutes", stamp)
        off_step = known.utc_s % step_s != _commonest(known.utc_s % step_s)
        if off_step.mean() > 0.1:
            raise FileError(
                f"the rows are unevenly spaced, as at {wall_text(wall_s[off_step][0])}, so their "
                f"periods are not known; {_ADD_COLUMNS}, or give --kind snapshots for counters"
            )
        other = replace(known, utc_s=known.utc_s + (-step_s if stamp == "end" else step_s))
        return (
            Periods(other, known, off_step) if stamp == "end" else Periods(known, other, off_step)
        )

    def _step_s(self, stamps: Stamps, known: Instants) -> int:
        gaps: Ints = np.diff(np.unique(known.utc_s)).astype(np.int64)
        hourly = stamps.has_clock and self.schedule.interval_s == _HOUR_S
        if not gaps.size:
            off_edge = stamps.wall_s[0] % DAY_S not in (0, self.schedule.report_hour_s)
            return _HOUR_S if hourly or (off_edge and not self.schedule.interval_s) else DAY_S
        # An hourly archive may have lost more rows than it has kept.
        whole_hours = not (gaps % _HOUR_S).any() and gaps.min() < DAY_S - _HOUR_S
        if whole_hours and (hourly or (gaps == _HOUR_S).mean() > 0.1):
            return _HOUR_S
        return _commonest(gaps)

    def _stamp_by_edges(self, wall_s: Ints, step_s: int) -> str | None:
        """Rows from 01:00 to midnight fill whole days only if their times are ends."""
        if wall_s.min() % DAY_S != step_s or wall_s.max() % DAY_S:
            return None
        if self.schedule.first_day_s == wall_s.min() - step_s:
            return "end"
        self.notes.append(
            f"{WARNING}the rows run from {wall_text(wall_s.min())} to a midnight, and each time is "
            "taken as a start; if it is an end, give --stamp end"
        )
        return None

    def _ends(self, stamps: Stamps, known: Instants, step_s: int) -> Instants:
        """Some meters print the start plus a step, and so repeat 04:00 where 03:00 comes twice."""
        distinct = np.unique(known.utc_s).size
        if distinct == known.utc_s.size:
            return known
        try:
            starts = replace(self, notes=[]).instants(
                replace(stamps, wall_s=stamps.wall_s - step_s)
            )
        except FileError:
            return known
        if np.unique(starts.utc_s).size <= distinct:
            return known
        self.notes[:] = [note for note in self.notes if "occurs twice" not in note]
        self.notes.append("the hour that the clocks repeat is read as two")
        return replace(starts, utc_s=starts.utc_s + step_s)

    @property
    def _report_hour(self) -> str:
        return wall_text(self.schedule.report_hour_s)[-5:]

    def _day_shift_s(self, stamp: str | None) -> int:
        """From a date's midnight to the start of its reporting day, which lies mostly within it."""
        hour_s = self.schedule.report_hour_s
        stamp = stamp or ("end" if hour_s > DAY_S / 2 else "start")
        self.notes.append(
            f"{WARNING}the title gives the report hour {self._report_hour}; each day is taken to "
            f"{stamp} at that hour of its date (--stamp changes it)"
        )
        return hour_s - DAY_S * (stamp == "end")

    def _calendar_records(self, stamps: Stamps, stamp: str | None) -> Periods:
        shift_s = 0
        local = stamps.offset_s == NO_OFFSET
        clock_s = stamps.wall_s % DAY_S
        dates = replace(stamps, wall_s=stamps.wall_s - clock_s, has_clock=False)
        hour_s = self.schedule.report_hour_s
        date_only = local.all() and not (clock_s.any() or stamps.has_24_00)
        if hour_s and (date_only or (clock_s == hour_s).all()):
            stamps, stamp, shift_s = dates, None, self._day_shift_s(stamp)
        elif stamp is None and local.all() and (clock_s == DAY_S - _HOUR_S).all():
            stamps = dates
            self.notes.append(
                f"{WARNING}23:00 is taken as the last hour of each row's calendar day; "
                "--stamp makes it the row's edge"
            )
        elif stamp is None and clock_s[local].any():
            raise FileError(
                f"the row of {wall_text(stamps.wall_s[local & (clock_s > 0)][0])} may cover "
                "the time after it or before it; give --stamp start or --stamp end"
            )
        return self._days_or_months(stamps, stamp, shift_s)

    def _days_or_months(self, stamps: Stamps, stamp: str | None, shift_s: int) -> Periods:
        wall_s = stamps.wall_s
        local = stamps.offset_s == NO_OFFSET
        days = np.unique((wall_s + _HOUR_S) // DAY_S) * DAY_S
        gap_days = int(np.diff(days).min()) // DAY_S if days.size > 1 else 1
        daily = self.schedule.interval_s == DAY_S
        monthly = stamps.months or gap_days >= 28
        if not (monthly or daily) and gap_days > 1 and days.size > 2:
            raise FileError(f"the rows are {gap_days} days or more apart; {_ADD_COLUMNS}")
        if monthly and not stamps.has_clock and _starts_month(days + DAY_S).all():
            wall_s, stamp = wall_s + DAY_S, "end"
        elif monthly and stamp is None and not _starts_month(days).all():
            raise FileError(
                f"the row of {wall_text(wall_s[0])} may cover the month after it or before it; "
                "give --stamp start or --stamp end"
            )
        self._note_length("a month" if monthly else "a day", stamp)
        sign = -1 if stamp == "end" else 1
        other_wall_s = shift_s + (_add_months(wall_s, sign) if monthly else wall_s + sign * DAY_S)
        known = self.instants(replace(stamps, wall_s=wall_s + shift_s))
        offset_s = known.offset_s.copy()
        if local.any():
            offset_s[local] = offsets(other_wall_s[local], self.zone())[0]
        other = Instants(_snap(other_wall_s - offset_s, known.utc_s), offset_s)
        return Periods(other, known) if stamp == "end" else Periods(known, other)

    def _note_length(self, length: str, stamp: str | None) -> None:
        way = "up to" if stamp == "end" else "from"
        self.notes.append(f"each row covers {length} {way} its time (--stamp changes it)")


def _commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _round_up(wall_s: Ints) -> Ints:
    """An end printed as 23:59 or 10:59:59 means the full hour."""
    return np.where(wall_s % _HOUR_S >= _HOUR_S - 60, wall_s + -wall_s % _HOUR_S, wall_s)


def _month_start(wall_s: Ints, later: int = 0) -> Ints:
    months = wall_s.astype("datetime64[s]").astype("datetime64[M]") + np.timedelta64(later, "M")
    return np.asarray(months.astype("datetime64[s]"), np.int64)


def _starts_month(wall_s: Ints) -> Mask:
    return np.equal(wall_s, _month_start(wall_s))


def _add_months(wall_s: Ints, count: int) -> Ints:
    return _month_start(wall_s, count) + wall_s - _month_start(wall_s)


def _ends_are_inclusive(start_s: Ints, end_s: Ints) -> bool:
    if (end_s == start_s).any():
        return True
    inclusive, exclusive = (np.isin(end_s + extra, start_s).sum() for extra in (DAY_S, 0))
    if inclusive != exclusive:
        return bool(inclusive > exclusive)
    return bool((_starts_month(start_s) & _starts_month(end_s + DAY_S)).all())


def _snap(utc_s: Ints, known_s: Ints) -> Ints:
    """Move each edge onto a neighbour's stamp an hour away: that day had 23 or 25 hours."""
    for shift in (-_HOUR_S, _HOUR_S):
        moved = np.isin(utc_s + shift, known_s) & ~np.isin(utc_s, known_s)
        utc_s = utc_s + shift * moved
    return utc_s
