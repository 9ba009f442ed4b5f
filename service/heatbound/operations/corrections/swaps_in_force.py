"""The meter swaps that were entered and are not retracted."""

from dataclasses import dataclass

from heatbound import store
from heatbound.operations.paging import Page, RowId, page_of, place_of
from heatbound.store import audit, swaps
from heatbound.store.audit import StoredBatch
from heatbound.store.database import Database
from heatbound.store.site import Circuit
from heatbound_collectors.reading import Reading


@dataclass(frozen=True)
class SwapEntry:
    batch: StoredBatch
    circuit: Circuit
    counts: list[Reading]  # in order of time; one that was stored already is not the batch's


def list_swaps(database: Database, cursor: str | None, limit: int) -> "Page[SwapEntry]":
    with database.read() as transaction:
        rows = swaps.page(transaction, place_of(cursor, RowId), limit + 1)
        batches = audit.batches_by_id(transaction, [row.batch for row in rows])
        circuits = store.site.circuits_by_id(transaction, [row.circuit_id for row in rows])
        by_id = {circuit.id: circuit for circuit in circuits}

        def described(row: swaps.SwapSpan) -> SwapEntry:
            arrivals = audit.arrivals(transaction, row.circuit_id, {row.start, row.end})
            counts = [arrival.reading for arrival in arrivals if arrival.batch == row.batch]
            return SwapEntry(batches[row.batch], by_id[row.circuit_id], counts)

        return page_of(rows, limit, lambda row: row.batch, described)
