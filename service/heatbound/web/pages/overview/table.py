"""Searching, filtering and sorting the stations."""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, get_args

from heatbound.alerts.kinds import SEVERITIES
from heatbound.operations.overview import Survey
from heatbound.operations.tallies import Tallies, Tally
from heatbound.site.alerting import Severity
from heatbound.store.site import Station

_NO_ALERTS: Counter[str] = Counter()
_RANKS = {kind: 1 + get_args(Severity).index(severity) for kind, severity in SEVERITIES.items()}


class Row(NamedTuple):
    station: Station
    kinds: Counter[str]  # of its open alerts
    silent: int
    tally: Tally | None

    @property
    def worst_kind(self) -> str | None:
        return max(sorted(self.kinds), key=_RANKS.__getitem__) if self.kinds else None

    @property
    def completeness(self) -> float | None:
        return self.tally.known_h / self.tally.hours if self.tally and self.tally.hours else None

    @property
    def is_incomplete(self) -> bool:
        return self.tally is not None and self.tally.known_h < self.tally.hours


def _urgency(row: Row) -> float:
    rank = _RANKS[kind] if (kind := row.worst_kind) else 0
    return 4 * rank + 2 * bool(row.silent) + row.is_incomplete


_KEYS: dict[str, Callable[[Row], float | None]] = {
    "state": _urgency,
    "heat": lambda row: row.tally.heat.value if row.tally and row.tally.heat else None,
    "bound": lambda row: row.tally.heat.bound_percent if row.tally and row.tally.heat else None,
    "supply": lambda row: row.tally.temps_c[0] if row.tally else None,
    "return": lambda row: row.tally.temps_c[1] if row.tally else None,
    "data": lambda row: row.completeness,
}
SORTS = [f"{sign}{key}" for key in ("name", *_KEYS) for sign in ("", "-")]
FILTERS: dict[str, Callable[[Row], object]] = {
    "alerts": lambda row: row.kinds,
    "silent": lambda row: row.silent,
    "incomplete": lambda row: row.is_incomplete,
    "healthy": lambda row: not _urgency(row),
}


def rows(survey: Survey, tallies: Tallies | None, search: str, only: str, sort: str) -> list[Row]:
    """What is unknown comes last in either direction, and ties go by name."""
    stations, by_station = survey.stations, tallies.by_station if tallies else {}
    for word in dict.fromkeys(_folded(search[:200]).split()):
        stations = [s for s in stations if word in _folded(f"{s.name} {s.id} {s.source or ''}")]
    found = [
        Row(
            station,
            survey.open_kinds.get(station.id, _NO_ALERTS),
            len(survey.silent.get(station.id, ())),
            by_station.get(station.id),
        )
        for station in sorted(stations, key=lambda s: _natural(s.name), reverse=sort == "-name")
    ]
    if only:
        found = list(filter(FILTERS[only], found))
    if key := _KEYS.get(sort.removeprefix("-")):
        sign = -1 if sort.startswith("-") else 1
        found.sort(key=lambda row: float("inf") if (value := key(row)) is None else sign * value)
    return found


def _folded(text: str) -> str:
    return text.casefold().replace("ё", "е")


@lru_cache(maxsize=32768)
def _natural(name: str) -> str:
    """
    >>> sorted(["Block 12", "block 9"], key=_natural)
    ['block 9', 'Block 12']
    """
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), _folded(name))
