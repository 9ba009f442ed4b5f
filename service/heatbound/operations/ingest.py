"""Stores readings as one batch, and marks the time that they touch as stale."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import NamedTuple

import msgspec
from pydantic import BaseModel, Field

from heatbound import store
from heatbound.errors import InputError, TooLargeError
from heatbound.hours.clock import HOUR_US, from_us, to_us
from heatbound.hours.identity import Arrival, judge
from heatbound.hours.reach import Span, merged
from heatbound.operations.metrics import READINGS
from heatbound.store.batches import Batch, CircuitSpan, RejectRow
from heatbound.store.database import Database, Transaction
from heatbound.store.readings import Identity, NewReading
from heatbound_collectors.parsing import ReadingError, Rejected, parse_reading, quote, split_batch
from heatbound_collectors.reading import Reading

READINGS_MAX = 50_000
_SAME_SPAN_US = 32 * 24 * HOUR_US


class Rejection(BaseModel):
    index: int
    reason: str


class Receipt(BaseModel):
    """Given only once the batch is durable."""

    batch: int
    accepted: int = 0
    duplicates: int = Field(0, description="Already stored with the same values")
    conflicts: int = Field(0, description="Already stored with other values, which stay in force")
    rejected: list[Rejection] = Field(default_factory=list)


class Item(NamedTuple):
    position: int
    content: Reading | Rejected
    origin: str = ""
    message: int | None = None  # the place in the batch of the message that brought it


class Intake:
    """One batch, within the caller's transaction."""

    def __init__(self, transaction: Transaction, batch: Batch) -> None:
        self._transaction, self._replaces = transaction, batch.replaces
        self._circuit_ids: dict[str, int] = {}
        self._spans: dict[int, list[Span]] = defaultdict(list)
        self._repeated_ids: set[int] = set()
        self.receipt = Receipt(batch=store.batches.add(transaction, batch))
        self.messages_used: set[int | None] = set()

    def add(self, items: Iterable[Item]) -> None:
        remaining = iter(items)
        while chunk := list(islice(remaining, READINGS_MAX)):
            self._store(list(self._addressed(chunk)))

    def finish(self) -> Receipt:
        spans = _circuit_spans(self._spans)
        store.batches.add_spans(self._transaction, self.receipt.batch, spans)
        earlier_ids = self._repeated_ids - {self.receipt.batch}
        store.batches.add_repeats(self._transaction, self.receipt.batch, earlier_ids)
        store.stale.mark(self._transaction, spans, "altered" if self._replaces else "added")
        return self.receipt

    @property
    def changed_circuits(self) -> set[int]:
        return set(self._spans)

    def _addressed(self, items: list[Item]) -> Iterator[tuple[Identity, Reading, int | None]]:
        paths = {item.content.circuit for item in items if not isinstance(item.content, Rejected)}
        circuits = store.site.circuits_by_path(self._transaction, paths - self._circuit_ids.keys())
        self._circuit_ids |= {path: circuit.id for path, circuit in circuits.items()}
        rejects = []
        for index, content, origin, message in items:
            if isinstance(content, Rejected):
                rejects.append(RejectRow(index, origin, content.reason, content.raw))
            elif circuit_id := self._circuit_ids.get(content.circuit):
                identity = circuit_id, to_us(content.start), to_us(content.end), content.meter or ""
                yield identity, content, message
            else:
                reason = (
                    f"unknown circuit {quote(content.circuit)}"
                    if content.circuit
                    else "circuit is missing"
                )
                rejects.append(RejectRow(index, origin, reason, msgspec.json.encode(content)))
        store.batches.add_rejects(self._transaction, self.receipt.batch, rejects)
        self.receipt.rejected += [
            Rejection(index=row.position, reason=row.reason) for row in rejects
        ]

    def _store(self, readings: list[tuple[Identity, Reading, int | None]]) -> None:
        starts: dict[int, list[Span]] = defaultdict(list)
        for (circuit_id, start_us, _, _), _, _ in readings:
            starts[circuit_id].append((start_us, start_us))
        histories = store.readings.histories(self._transaction, _circuit_spans(starts))
        counts = {"accepted": 0, "duplicate": 0, "conflict": 0}
        new = []
        for identity, reading, message in readings:
            history, arrival = histories[identity], Arrival(reading, self._replaces)
            outcome, is_news = (
                judge(history.arrivals, arrival) if history.arrivals else ("accepted", True)
            )
            counts[outcome] += 1
            if is_news:
                new.append(NewReading(identity, history.versions, reading, message))
                history.arrivals.append(arrival)
                history.versions += 1
                self._spans[identity[0]].append(identity[1:3])
                self.messages_used.add(message)
            else:
                self._repeated_ids.update(history.batch_ids)
        store.readings.add(self._transaction, self.receipt.batch, new)
        for circuit_id in starts.keys() & self._spans.keys():
            self._spans[circuit_id] = merged(self._spans[circuit_id], gap_us=_SAME_SPAN_US)
        self.receipt.accepted += counts["accepted"]
        self.receipt.duplicates += counts["duplicate"]
        self.receipt.conflicts += counts["conflict"]


def _circuit_spans(spans: dict[int, list[Span]]) -> list[CircuitSpan]:
    return [
        (circuit_id, from_us(start_us), from_us(end_us))
        for circuit_id, own in spans.items()
        for start_us, end_us in merged(own, gap_us=_SAME_SPAN_US)
    ]


def ingest(database: Database, batch: Batch, items: list[Item]) -> Receipt:
    def work(transaction: Transaction) -> Receipt:
        intake = Intake(transaction, batch)
        intake.add(items)
        return intake.finish()

    return counted(database.write(work), batch.source)


def ingest_json(database: Database, body: bytes, actor: str) -> Receipt:
    """`{"readings": [...]}`. One bad reading does not stop the others."""
    batch = Batch(datetime.now(UTC), actor, "http")
    try:
        elements = split_batch(body)
    except ReadingError as error:
        ingest(database, batch, [Item(0, Rejected(body, str(error)))])
        raise InputError(str(error)) from None
    if len(elements) > READINGS_MAX:
        raise TooLargeError(f"a batch holds at most {READINGS_MAX:,} readings; none was stored")
    return ingest(database, batch, [Item(index, parsed(raw)) for index, raw in enumerate(elements)])


def parsed(raw: bytes) -> Reading | Rejected:
    try:
        return parse_reading(raw)
    except ReadingError as error:
        return Rejected(raw, str(error))


def counted(receipt: Receipt, source: str) -> Receipt:
    """Call it after the commit, since a transaction may be run more than once."""
    for outcome, number in (
        ("accepted", receipt.accepted),
        ("duplicate", receipt.duplicates),
        ("conflict", receipt.conflicts),
        ("rejected", len(receipt.rejected)),
    ):
        READINGS.labels(source, outcome).inc(number)
    return receipt
