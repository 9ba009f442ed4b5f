"""Every station's total over its own period, reduced to what a list needs and then remembered."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from datetime import datetime
from typing import TypeVar

from heatbound.operations.memo import Memo, while_patient
from heatbound.operations.values import StationTotal, totals
from heatbound.store.database import Transaction
from heatbound.store.fingerprints import fingerprints
from heatbound.store.site import Station

T = TypeVar("T")
Span = tuple[datetime, datetime]

_AT_ONCE = 250


def stamps_of(transaction: Transaction, spans: Mapping[Station, Span]) -> dict[str, str]:
    """By station. What was found under the same stamp still holds."""
    found = fingerprints(transaction, ((station.id, *span) for station, span in spans.items()))
    return {key[0]: stamp for key, stamp in found.items()}


def survey(
    transaction: Transaction,
    memo: Memo,
    shelf: Hashable,
    spans: Mapping[Station, Span],
    stamps: Mapping[str, str],
    digest: Callable[[StationTotal], T],
    patience_s: float,
) -> dict[str, T]:
    """Stations that there was no time for are left out. The next call goes on with them."""
    found: dict[str, T] = {}
    waiting = defaultdict(list)
    for station, span in spans.items():
        if (known := memo.get(shelf, station.id, stamps[station.id])) is not None:
            found[station.id] = known
        else:
            waiting[span].append(station)
    batches = [
        (stations[first : first + _AT_ONCE], span)
        for span, stations in waiting.items()
        for first in range(0, len(stations), _AT_ONCE)
    ]
    for stations, span in while_patient(batches, patience_s):
        for total in totals(transaction, stations, *span, "GJ"):
            name = total.station
            found[name] = memo.put(shelf, name, stamps[name], digest(total))
    return found
