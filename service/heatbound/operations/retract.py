"""Takes a batch out of force. Its readings stay stored, with who took them back, when and why."""

from datetime import UTC, datetime

from heatbound import store
from heatbound.errors import ConflictError, InputError, NotFoundError
from heatbound.store.database import Database, Transaction


def retract(database: Database, batch_id: int, actor: str, reason: str) -> set[int]:
    """The circuits whose hours are stale because of it."""
    reason = checked_reason(reason)

    def work(transaction: Transaction) -> set[int]:
        is_in_force = (
            store.batches.is_in_force(transaction, batch_id) if 0 < batch_id < 2**62 else None
        )
        if is_in_force is None:
            raise NotFoundError(f"there is no batch {batch_id}")
        if not is_in_force:
            raise ConflictError(f"batch {batch_id} is already retracted")
        store.batches.retract(transaction, batch_id, datetime.now(UTC), actor, reason)
        spans = store.batches.spans(transaction, batch_id)
        store.stale.mark(transaction, spans, "altered")
        return {circuit_id for circuit_id, _, _ in spans}

    return database.write(work)


def checked_reason(reason: str | None) -> str:
    reason = " ".join((reason or "").split())
    if not (reason and reason.isprintable() and len(reason) <= 2000):
        raise InputError(
            "give a reason, of up to 2,000 printable characters: it is kept for the audit"
        )
    return reason
