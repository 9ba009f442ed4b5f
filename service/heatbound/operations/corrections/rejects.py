"""Input that gave no reading: listing it, and storing it once its circuit exists."""

import codecs
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from typing import Annotated

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.errors import ConflictError
from heatbound.operations.corrections.entry import Corrected, Outcome, Request, begin, counting
from heatbound.operations.ingest import Intake, Item, parsed
from heatbound.operations.paging import Page, RowId, page_of, place_of
from heatbound.store import audit
from heatbound.store.audit import StoredReject
from heatbound.store.database import Database, Transaction
from heatbound_collectors.parsing import Rejected

_RAW_SHOWN = 4096
_PER_QUERY = 10_000
_UNKNOWN_CIRCUIT = "unknown circuit"

BatchId = Annotated[int, Field(ge=1, le=2**62)]


class RejectedInput(BaseModel):
    id: int
    batch: int
    index: int
    received_at: datetime
    actor: str
    origin: str = Field(description="The file, topic or meter that it came from")
    reason: str
    raw: str = Field(description=f"Its first {_RAW_SHOWN} characters; in hex if it is not UTF-8")
    size_bytes: int


class Retry(Request):
    batch: BatchId | None = Field(None, description="Only what was rejected in this batch")


def list_rejects(
    database: Database, batch_id: int | None, cursor: str | None, limit: int
) -> Page[RejectedInput]:
    with database.read() as transaction:
        rows = audit.rejects(transaction, batch_id, place_of(cursor, RowId) or 0, limit + 1)
        batches = audit.batches_by_id(transaction, {row.batch for row in rows})

    def described(row: StoredReject) -> RejectedInput:
        return RejectedInput(
            id=row.id,
            batch=row.batch,
            index=row.position,
            received_at=batches[row.batch].received_at,
            actor=batches[row.batch].actor,
            origin=row.origin,
            reason=row.reason,
            raw=_readable(row),
            size_bytes=row.size_bytes,
        )

    return page_of(rows, limit, lambda row: row.id, described)


def retry_rejects(database: Database, request: Retry, actor: str) -> Corrected:
    def work(transaction: Transaction) -> Corrected:
        intake = Intake(transaction, begin(transaction, "retry", actor, request))
        paths = {circuit.path for circuit in store.site.circuits(transaction)}
        positions, unknown = count(), set()
        for rows in _awaiting_a_circuit(transaction, request.batch):
            ready = {}
            for row in rows:
                if not isinstance(reading := parsed(row.raw), Rejected):
                    if reading.circuit in paths:
                        ready[row.id] = Item(next(positions), reading, row.origin)
                    else:
                        unknown.add(reading.circuit)
            intake.add(ready.values())
            audit.mark_retried(transaction, list(ready), intake.receipt.batch)
        advice = [f"Still unknown: {', '.join(sorted(unknown)[:20])}."] if unknown else []
        if not (retried := next(positions)):
            raise ConflictError(" ".join(["no rejected reading has its circuit yet.", *advice]))
        receipt = intake.finish()
        summary = (
            f"retried {counting(retried, 'reading')}: {receipt.accepted} accepted, "
            f"{receipt.duplicates} duplicates, {receipt.conflicts} conflicts"
        )
        return Outcome(batch=receipt.batch, summary=summary, advice=advice), intake.changed_circuits

    return database.write(work)


def _awaiting_a_circuit(
    transaction: Transaction, batch_id: int | None
) -> Iterator[list[StoredReject]]:
    after = 0
    while rows := audit.rejects(transaction, batch_id, after, _PER_QUERY, _UNKNOWN_CIRCUIT):
        yield rows
        after = rows[-1].id


def _readable(row: StoredReject) -> str:
    is_whole = len(row.raw) == row.size_bytes  # or else it may end within a character
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(row.raw, is_whole)[:_RAW_SHOWN]
    except UnicodeDecodeError:
        return row.raw[:_RAW_SHOWN].hex(" ")
