"""Takes a batch out of force. What it holds stays stored, with who took it back, when and why."""

from datetime import UTC, datetime

from heatbound import store
from heatbound.errors import ConflictError, NotFoundError
from heatbound.operations.corrections.entry import Corrected, Outcome, checked_reason
from heatbound.operations.corrections.notes import noted_spans
from heatbound.store import audit
from heatbound.store.database import Database, Transaction


def retract(database: Database, batch_id: int, actor: str, reason: str) -> Corrected:
    reason = checked_reason(reason)

    def work(transaction: Transaction) -> Corrected:
        store.site.lock_settings(transaction)
        is_in_force = (
            store.batches.is_in_force(transaction, batch_id) if 0 < batch_id < 2**62 else None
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
            if later := ", ".join(map(str, audit.later_corrections(transaction, batch_id))):
                outcome.advice.append(f"Later corrections of that time stay in force: {later}.")
        return outcome, {circuit_id for circuit_id, _, _ in spans}

    return database.write(work)
