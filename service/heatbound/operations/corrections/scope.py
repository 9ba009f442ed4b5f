"""Which circuits and which time a list is about."""

from dataclasses import dataclass
from datetime import datetime

from heatbound.operations.lookup import circuit_named
from heatbound.operations.paging import Name, RowId, place_of, require_possible_times
from heatbound.operations.readings import optional_range
from heatbound.store.audit import Span
from heatbound.store.database import Transaction
from heatbound.store.site import Circuit, Station
from heatbound_collectors.reading import Instant

_ANYWHERE = Station("", "", "UTC", None)


@dataclass(frozen=True)
class Scope:
    """With no circuit it is all of them, and a bare date is midnight in UTC."""

    circuit: str | None = None
    start: str | None = None
    end: str | None = None

    def resolve(self, transaction: Transaction) -> tuple[Circuit | None, Span]:
        circuit = circuit_named(transaction, self.circuit) if self.circuit else None
        station = circuit.station if circuit else _ANYWHERE
        return circuit, optional_range(station, self.start, self.end)


def place_after(cursor: str | None) -> tuple[int, datetime, datetime, str] | None:
    """The circuit, start, end and name of the last item that was served."""
    after: tuple[int, datetime, datetime, str] | None = place_of(
        cursor, tuple[RowId, Instant, Instant, Name]
    )
    if after:
        require_possible_times(*after[1:3])
    return after
