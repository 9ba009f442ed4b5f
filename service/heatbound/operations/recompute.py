"""Brings stale hours, and the alerts that rest on them, up to date."""

import logging
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from heatbound import store
from heatbound.errors import HeatboundError
from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.compute import hours_from
from heatbound.hours.reach import Span
from heatbound.hours.table import Hours
from heatbound.operations.alert_facts import AlertFacts
from heatbound.operations.facts import SLICE_US, CircuitFacts, backgrounds
from heatbound.operations.fold_days import Computed, save_hours
from heatbound.operations.metrics import COMPUTE_FAILURES, COMPUTE_SECONDS, HOURS_COMPUTED
from heatbound.operations.raise_alerts import raise_alerts
from heatbound.store.batches import CircuitSpan
from heatbound.store.database import Database, DatabaseError, Transaction
from heatbound.store.stale import Cause, Claim

_log = logging.getLogger(__name__)

_CIRCUITS_PER_ROUND = 25
_CANDIDATES = 400  # enough that each of many workers finds its own
# Storing and the alert rules take about as long again. On SQLite other writers wait for it all.
_COMPUTING_S = 0.25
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
                transaction, among_ids=circuit_ids, but=resting, limit=_CANDIDATES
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
        try:
            with transaction.begin_nested():
                return recompute(transaction, circuit_ids)
        except DatabaseError:
            raise
        except Exception:
            if len(circuit_ids) == 1:
                # Its marks stay, so it is served as pending while the others go on.
                _log.exception("computing circuit %d failed", circuit_ids[0])
                COMPUTE_FAILURES.inc()
                self._failed_at[circuit_ids[0]] = time.monotonic()
                return True
        return self._one_by_one(transaction, circuit_ids)

    def _one_by_one(self, transaction: Transaction, circuit_ids: list[int]) -> bool:
        """Finds those that fail. However many do, the round keeps to its time."""
        deadline, took_some = time.monotonic() + _COMPUTING_S, False
        for circuit_id in circuit_ids:
            took_some |= self._compute(transaction, [circuit_id])
            if took_some and time.monotonic() > deadline:
                break
        return took_some


def recompute(transaction: Transaction, circuit_ids: Collection[int]) -> bool:
    """Compute a slice of some of these circuits' stale hours. False if others have them all."""
    claims = store.stale.claim(transaction, circuit_ids, _CIRCUITS_PER_ROUND)
    if not claims:
        return False
    began = time.monotonic()
    circuits = {each.id: each for each in store.site.circuits_by_id(transaction, claims)}
    known = backgrounds(transaction, list(circuits.values()))
    slices: list[_Slice] = []
    for key, claim in claims.items():
        slices.append(_next_slice(CircuitFacts(transaction, circuits[key], known[key]), claim))
        if time.monotonic() > began + _COMPUTING_S:
            break
    newest = save_hours(transaction, [own.computed for own in slices if own.computed.parts])
    for cause in ("hours", "rebuilt"):
        left = [span for own in slices if own.cause == cause for span in own.left]
        store.stale.mark(transaction, left, cause)
    store.stale.settle(transaction, [own.claim for own in slices])
    due = [own.computed for own in slices if own.needs_alerts]
    facts = AlertFacts.of_many(transaction, [own.circuit for own in due], known, newest)
    raise_alerts(transaction, [(f, own.start) for f, own in zip(facts, due, strict=True)])
    each_s = (time.monotonic() - began) / len(slices)
    for _ in slices:
        COMPUTE_SECONDS.observe(each_s)
    return True


@dataclass(frozen=True)
class _Slice:
    """One circuit's part in a round."""

    claim: Claim  # the marks that it answers
    computed: Computed
    left: list[CircuitSpan]  # to be marked again,
    cause: Cause  # with this cause

    @property
    def needs_alerts(self) -> bool:
        return bool(self.computed.parts) and not self.left and self.cause != "rebuilt"


def _next_slice(facts: CircuitFacts, claim: Claim) -> _Slice:
    """Rebuilding goes first and alone, or today's thresholds would judge all the past."""
    rebuilt = {key: mark for key, mark in claim.items() if mark.cause == "rebuilt"}
    claim, circuit = rebuilt or claim, facts.circuit
    spans, rest = _newest_slice(facts.stale_hours(list(claim.values())))
    return _Slice(
        claim,
        Computed(circuit, [(span, _hours(facts, span)) for span in spans]),
        [(circuit.id, from_us(start_us), from_us(end_us)) for start_us, end_us in rest],
        "rebuilt" if rebuilt else "hours",
    )


def _newest_slice(spans: list[Span]) -> tuple[list[Span], list[Span]]:
    """And the rest. Newest first, so that the alert rules run once, after the oldest slice."""
    rest, room_us = list(spans), SLICE_US
    taken: list[Span] = []
    while rest and room_us:
        start_us, end_us = rest.pop()
        if end_us - start_us > room_us:
            rest.append((start_us, end_us - room_us))
            start_us = end_us - room_us
        room_us -= end_us - start_us
        taken.insert(0, (start_us, end_us))
    return taken, rest


def _hours(facts: CircuitFacts, span: Span) -> Hours:
    hours = hours_from(facts.evidence_for(span), np.arange(span[0], span[1] + 1, HOUR_US))
    HOURS_COMPUTED.inc(hours.rows["start_us"].size)
    return hours
