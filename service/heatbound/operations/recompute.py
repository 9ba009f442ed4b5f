"""Brings stale hours, and the alerts that rest on them, up to date."""

import logging
import time
from collections.abc import Callable, Collection

import numpy as np

from heatbound import store
from heatbound.errors import HeatboundError
from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.compute import compute_hours
from heatbound.operations.facts import SLICE_US, CircuitFacts
from heatbound.operations.metrics import COMPUTE_FAILURES, COMPUTE_SECONDS, HOURS_COMPUTED
from heatbound.operations.raise_alerts import raise_alerts
from heatbound.store import computed_days
from heatbound.store.database import Database, DatabaseError, Transaction

_log = logging.getLogger(__name__)

_CIRCUITS_PER_ROUND = 50
# On SQLite a round keeps every other writer waiting.
_ROUND_S = 0.25
_RETRY_FAILED_S = 60


class Worker:
    """Any number may run at once, and each may die at any point."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._failed_at: dict[int, float] = {}

    def run_round(self, circuit_ids: Collection[int] | None = None) -> bool:
        """Compute for a while in one transaction. False if there was nothing to take."""
        resting = [
            key for key, at in self._failed_at.items() if time.monotonic() < at + _RETRY_FAILED_S
        ]
        with self._database.read() as transaction:
            waiting = store.stale.waiting_circuits(
                transaction, among_ids=circuit_ids, but=resting, limit=_CIRCUITS_PER_ROUND
            )
        return bool(waiting) and self._database.write(lambda tx: self._compute(tx, waiting))

    def finish(
        self, circuit_ids: Collection[int], on_left: Callable[[int], None] = lambda _: None
    ) -> None:
        """Return once these circuits are up to date, whichever worker does it."""
        left = set(circuit_ids)
        while left:
            took_some = self.run_round(left)
            with self._database.read() as transaction:
                left &= store.stale.marks(transaction, left).keys()
            on_left(len(left))
            if left and left <= self._failed_at.keys():
                raise HeatboundError(
                    "the data is stored, but computing its hours failed: see the log"
                )
            if left and not took_some:
                time.sleep(0.05)

    def _compute(self, transaction: Transaction, circuit_ids: list[int]) -> bool:
        deadline, took_some = time.monotonic() + _ROUND_S, False
        for circuit_id in circuit_ids:
            try:
                with transaction.begin_nested():
                    took_some |= recompute(transaction, circuit_id)
            except DatabaseError:
                raise
            except Exception:
                # Its marks stay, so it is served as pending while the others go on.
                _log.exception("computing circuit %d failed", circuit_id)
                COMPUTE_FAILURES.inc()
                self._failed_at[circuit_id] = time.monotonic()
            if took_some and time.monotonic() > deadline:
                break
        return took_some


def recompute(transaction: Transaction, circuit_id: int) -> bool:
    """Compute one slice of a circuit's stale hours. False if another worker has the circuit."""
    marks = store.stale.claim(transaction, circuit_id)
    if not marks:
        return False
    with COMPUTE_SECONDS.time():
        (circuit,) = store.site.circuits_by_id(transaction, [circuit_id])
        facts = CircuitFacts(transaction, circuit)
        spans, room_us = facts.stale_hours(marks), SLICE_US
        earliest = from_us(spans[0][0]) if spans else None
        # Newest first, so that the alert rules run once, after the oldest slice.
        while spans and room_us:
            start_us, end_us = spans.pop()
            if end_us - start_us > room_us:
                spans.append((start_us, end_us - room_us))
                start_us = end_us - room_us
            room_us -= end_us - start_us
            edges_us = np.arange(start_us, end_us + 1, HOUR_US)
            hours = compute_hours(facts.for_hours((start_us, end_us)), edges_us)
            store.hours.replace(transaction, circuit_id, from_us(start_us), from_us(end_us), hours)
            computed_days.count(transaction, circuit_id, start_us, end_us)
            HOURS_COMPUTED.inc(hours.rows["start_us"].size)
        if spans:
            left = [(circuit_id, from_us(start_us), from_us(end_us)) for start_us, end_us in spans]
            store.stale.mark(transaction, left, "hours")
        elif earliest:
            raise_alerts(transaction, circuit, earliest)
    return True
