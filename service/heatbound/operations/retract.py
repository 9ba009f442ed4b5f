"""Takes a batch out of force. What it holds stays stored, with who took it back, when and why."""

from collections.abc import Iterator
from datetime import UTC, datetime

from heatbound import store
from heatbound.errors import ConflictError, NotFoundError
from heatbound.operations.corrections.entry import Corrected, Outcome, checked_reason
from heatbound.operations.corrections.notes import noted_spans
from heatbound.operations.paging import is_row_id
from heatbound.store import audit
from heatbound.store.database import Database, Transaction
from heatbound.store.sight import require_whole

_NAMED_MAX = 20


def retract(database: Database, batch_id: int, actor: str, reason: str) -> Corrected:
    reason = checked_reason(reason)

    def work(transaction: Transaction) -> Corrected:
        require_whole(transaction)
        store.site.lock_settings(transaction)
        is_in_force = (
            store.batches.is_in_force(transaction, batch_id) if is_row_id(batch_id) else None
        )
        if is_in_force is None:
            raise NotFoundError(f"there is no batch {batch_id}")
        if not is_in_force:
            raise ConflictError(f"batch {batch_id} is already retracted")
        store.batches.retract(transaction, batch_id, datetime.now(UTC), actor, reason)
        outcome = Outcome(batch=batch_id, summary="retracted")
        if notes := store.notes.of_batch(transaction, batch_id):
            spans = noted_spans(transaction, notes)
            store.stale.mark(transaction, spans, "hours")
        else:
            spans = store.batches.spans(transaction, batch_id)
            store.stale.mark(transaction, spans, "altered")
            outcome.advice += _advice(transaction, batch_id)
        return outcome, {circuit_id for circuit_id, _, _ in spans}

    return database.write(work)


def _advice(transaction: Transaction, batch_id: int) -> Iterator[str]:
    if ids := store.batches.repeating(transaction, batch_id):
        yield (
            f"Some of its readings were repeated in {_named(ids)}. A repeat is not stored, so "
            "they are out of force too: if they are right, send them again."
        )
    if ids := store.batches.repeated_by(transaction, batch_id):
        yield f"The readings that it only repeated stay in force, in {_named(ids)}."
    if ids := audit.retries_of(transaction, batch_id):
        yield f"Its rejected readings were retried, and stay in force in {_named(ids)}."
    if ids := audit.later_corrections(transaction, batch_id):
        yield f"Later corrections of that time stay in force: {_named(ids)}."


def _named(batch_ids: list[int]) -> str:
    """Cut short, since a collector may repeat a record at every poll.

    >>> _named([7]), _named([7, 9]), _named(list(range(1, 26)))[-22:]
    ('batch 7', 'batches 7, 9', '18, 19, 20, and 5 more')
    """
    listed = ", ".join(map(str, batch_ids[:_NAMED_MAX]))
    if len(batch_ids) > _NAMED_MAX:
        listed += f", and {len(batch_ids) - _NAMED_MAX} more"
    return f"batch {listed}" if len(batch_ids) == 1 else f"batches {listed}"
