"""From one meter's stamps to the instant of each snapshot, or the period of each record."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from heatbound_collectors.files.dates import DAY_S
from heatbound_collectors.files.errors import FileError
from heatbound_collectors.files.numbers import Floats, Ints, Mask
from heatbound_collectors.files.stamps import NO_OFFSET, Stamps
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
        if not stamps.has_clock:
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
        gaps: Ints = np.diff(np.unique(known.utc_s)).astype(np.int64)
        step = _commonest(gaps) if gaps.size else _HOUR_S if wall_s[0] % DAY_S else DAY_S
        if step >= DAY_S - _HOUR_S:
            return self._calendar_records(stamps, known, stamp)
        self._note_length(f"{step / 60:g} minutes", stamp)
        off_step = known.utc_s % step != _commonest(known.utc_s % step)
        if off_step.mean() > 0.1:
            raise FileError(
                f"the rows are unevenly spaced, as at {wall_text(wall_s[off_step][0])}, so their "
                f"periods are not known; {_ADD_COLUMNS}, or give --kind snapshots for counters"
            )
        other = replace(known, utc_s=known.utc_s + (-step if stamp == "end" else step))
        return (
            Periods(other, known, off_step) if stamp == "end" else Periods(known, other, off_step)
        )

    def _calendar_records(self, stamps: Stamps, known: Instants, stamp: str | None) -> Periods:
        wall_s = stamps.wall_s
        local = stamps.offset_s == NO_OFFSET
        if stamp is None and (wall_s[local] % DAY_S).any():
            raise FileError(
                f"the row of {wall_text(wall_s[local & (wall_s % DAY_S > 0)][0])} may cover "
                "the time after it or before it; give --stamp start or --stamp end"
            )
        days = np.unique((wall_s + _HOUR_S) // DAY_S) * DAY_S
        gap_days = int(np.diff(days).min()) // DAY_S if days.size > 1 else 1
        monthly = stamps.months or gap_days >= 28
        if not monthly and gap_days > 1 and days.size > 2:
            raise FileError(f"the rows are {gap_days} days or more apart; {_ADD_COLUMNS}")
        if monthly and not stamps.has_clock and _starts_month(days + DAY_S).all():
            stamps = replace(stamps, wall_s=wall_s + DAY_S)
            wall_s, known, stamp = stamps.wall_s, self.instants(stamps), "end"
        elif monthly and stamp is None and not _starts_month(days).all():
            raise FileError(
                f"the row of {wall_text(wall_s[0])} may cover the month after it or before it; "
                "give --stamp start or --stamp end"
            )
        self._note_length("a month" if monthly else "a day", stamp)
        sign = -1 if stamp == "end" else 1
        other_wall_s = _add_months(wall_s, sign) if monthly else wall_s + sign * DAY_S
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
