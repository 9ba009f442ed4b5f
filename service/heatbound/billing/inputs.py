"""All that a statement is a function of."""

import calendar
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import count
from zoneinfo import ZoneInfo

from heatbound.errors import ConflictError, InputError
from heatbound.hours.facts import Facts
from heatbound.hours.stuck import STUCK_HOURS
from heatbound.site.calendar import HOUR, floor_hour
from heatbound.site.contract import Contract
from heatbound.site.timeline import S, Version, Versions, from_moment

# An hour's flags depend on the hours this near to it.
CONTEXT = STUCK_HOURS * HOUR
_LAST_OPENING_DAY = 15

Contracts = Versions[Contract | None]


@dataclass(frozen=True)
class Inputs:
    station: str
    station_name: str
    zone: ZoneInfo
    start: datetime
    end: datetime
    contracts: Contracts
    circuits: Mapping[str, Facts]  # each enough for the period and its CONTEXT
    outdoor_c: Mapping[date, float]

    @cached_property
    def terms(self) -> Versions[Contract]:
        """The contract's versions in the period. Having none is having the default one."""
        versions = during(self.contracts, self.start, self.end)
        return tuple(Version(v.since, v.settings or Contract()) for v in versions)

    @property
    def contract(self) -> Contract:
        return self.terms[-1].settings

    def require_one_contract(self) -> None:
        """Loads, losses and temperatures may change within a period, but the rest may not."""
        first = self._fixed_terms(self.terms[0].settings)
        for version in self.terms[1:]:
            later = self._fixed_terms(version.settings)
            if changed := [name for name in first if first[name] != later[name]]:
                assert version.since
                moment = version.since.astimezone(self.zone).isoformat()
                raise ConflictError(
                    f"the contract's {', '.join(changed)} changed at {moment}: issue the time "
                    "before and after it separately, or apply the change from the period's start"
                )

    def _fixed_terms(self, contract: Contract) -> dict[str, object]:
        names = "customer", "number", "unit", "decimals", "basis", "rules"
        return {name: getattr(contract, name) for name in names} | {
            f"circuits.{circuit}.{name}": getattr(contract.terms(circuit), name)
            for circuit in self.circuits
            for name in ("billed", "service")
        }

    @cached_property
    def day_edges(self) -> list[datetime]:
        """A billing day begins at the contract's hour."""
        edges, first = [self.start], self.start.astimezone(self.zone).date()
        for days in count():
            edge = _hour_of(first + timedelta(days=days), self.contract.billing_hour, self.zone)
            if edge >= self.end:
                break
            if edge > edges[-1]:
                edges.append(edge)
        return [*edges, self.end]


def during(versions: Versions[S], start: datetime, end: datetime) -> Versions[S]:
    return tuple(v for v in from_moment(versions, start) if v.since is None or v.since < end)


def checked_month(text: str) -> str:
    if not re.fullmatch(r"(199[1-9]|20[0-8][0-9]|209[0-8])-(0[1-9]|1[0-2])", text):
        raise InputError(f"month must look like 2026-01, not {text[:40]!r}")
    return text


def month_period(month: str, contracts: Contracts, zone: ZoneInfo) -> tuple[datetime, datetime]:
    """A billing day up to the 15th opens its month, and a later one closes it.

    >>> terms = (Version(None, Contract(billing_day=26, billing_hour=6)),)
    >>> [f"{edge:%F %R}" for edge in month_period("2026-01", terms, ZoneInfo("UTC"))]
    ['2025-12-26 06:00', '2026-01-26 06:00']
    """
    first = date.fromisoformat(f"{checked_month(month)}-01")
    following = (first + timedelta(days=31)).replace(day=1)
    return _opening(first, contracts, zone), _opening(following, contracts, zone)


def _opening(first: date, contracts: Contracts, zone: ZoneInfo) -> datetime:
    before = first - timedelta(days=1)
    # Asked before the earliest day that it can name, so that a change never moves a past edge.
    asked = _hour_of(before.replace(day=_LAST_OPENING_DAY + 1), 0, zone)
    contract = from_moment(contracts, asked)[0].settings or Contract()
    month = first if contract.billing_day <= _LAST_OPENING_DAY else before
    day = min(contract.billing_day, calendar.monthrange(month.year, month.month)[1])
    return _hour_of(month.replace(day=day), contract.billing_hour, zone)


def month_of(start: datetime, end: datetime, contracts: Contracts, zone: ZoneInfo) -> str:
    """The billing month that holds the middle of a period."""
    middle = start + (end - start) / 2
    first = (middle.astimezone(zone).date().replace(day=1) + timedelta(days=31)).replace(day=1)
    while _opening(first, contracts, zone) > middle:
        first = (first - timedelta(days=1)).replace(day=1)
    return f"{first:%Y-%m}"


def _hour_of(day: date, hour: int, zone: ZoneInfo) -> datetime:
    return floor_hour(datetime.combine(day, time(hour), zone), zone)
