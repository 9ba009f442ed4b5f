"""Stores readings as one batch, and marks the time that they touch as stale."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import compress, count, islice, repeat
from operator import attrgetter
from typing import cast

import msgspec
import numpy as np
from pydantic import BaseModel, Field

from heatbound import store
from heatbound.errors import InputError, TooLargeError
from heatbound.hours.clock import HOUR_US, all_to_us, from_us
from heatbound.hours.identity import Arrival, judge
from heatbound.hours.reach import Span, merged
from heatbound.metrology.arrays import Ints
from heatbound.operations.metrics import READINGS
from heatbound.store.batches import Batch, CircuitSpan, RejectRow
from heatbound.store.database import Database, Transaction
from heatbound.store.readings import History, Identity, Incoming
from heatbound_collectors.parsing import (
    ReadingError,
    Rejected,
    parse_reading,
    quote,
    sound_batch,
    split_batch,
)
from heatbound_collectors.reading import Reading

READINGS_MAX = 50_000
_DECODED_WHOLE_MAX_BYTES = 16 * 2**20  # a larger body is counted before it takes memory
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


class Item(msgspec.Struct, frozen=True):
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
            self._store(self._addressed(chunk))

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

    def _addressed(self, items: list[Item]) -> Incoming:
        """Those that name a known circuit, in order of circuit and start. The rest are rejected."""
        contents = [item.content for item in items]
        paths = ["" if isinstance(each, Rejected) else each.circuit for each in contents]
        unknown = set(paths) - self._circuit_ids.keys()
        self._circuit_ids |= store.site.circuit_ids(self._transaction, unknown)
        ids = np.fromiter(map(self._circuit_ids.get, paths, repeat(0)), np.int64)
        if not ids.all():
            self._reject([items[place] for place in np.flatnonzero(ids == 0)])
            items, ids = list(compress(items, ids)), ids[ids != 0]
            contents = [item.content for item in items]
        readings = cast(list[Reading], contents)
        start_us, end_us = (all_to_us(map(attrgetter(edge), readings)) for edge in ("start", "end"))
        incoming = Incoming(readings, [item.message for item in items], ids, start_us, end_us)
        return incoming.take(np.lexsort((start_us, ids)))

    def _reject(self, items: list[Item]) -> None:
        rejects = []
        for index, content, origin, _ in map(msgspec.structs.astuple, items):
            if isinstance(content, Rejected):
                rejects.append(RejectRow(index, origin, content.reason, content.raw))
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

    def _store(self, incoming: Incoming) -> None:
        if not incoming.readings:
            return
        ids, start_us = incoming.circuit_id, incoming.start_us
        starts = _circuit_spans(_spans_of(ids, start_us, start_us))
        histories = store.readings.histories(self._transaction, starts)
        if histories or ((np.diff(ids) == 0) & (np.diff(start_us) == 0)).any():
            versions = np.array(list(self._judged(incoming, histories)))
            incoming, versions = (
                incoming.take(np.flatnonzero(versions >= 0)),
                versions[versions >= 0],
            )
        else:
            versions = np.zeros(ids.size, dtype=np.int64)
            self.receipt.accepted += ids.size
        store.readings.add(self._transaction, self.receipt.batch, incoming, versions)
        self.messages_used.update(incoming.messages)
        for key, spans in _spans_of(
            incoming.circuit_id, incoming.start_us, incoming.end_us
        ).items():
            self._spans[key] += spans

    def _judged(self, incoming: Incoming, histories: dict[Identity, History]) -> Iterator[int]:
        """Each reading's version, or −1 if it holds nothing that is not stored."""
        counts = {"accepted": 0, "duplicate": 0, "conflict": 0}
        times = (t.tolist() for t in (incoming.circuit_id, incoming.start_us, incoming.end_us))
        identities = zip(*times, incoming.meters, strict=True)
        for identity, reading in zip(identities, incoming.readings, strict=True):
            history, arrival = histories[identity], Arrival(reading, self._replaces)
            outcome, is_news = (
                judge(history.arrivals, arrival) if history.arrivals else ("accepted", True)
            )
            counts[outcome] += 1
            yield history.versions if is_news else -1
            if is_news:
                history.arrivals.append(arrival)
                history.versions += 1
            else:
                self._repeated_ids.update(history.batch_ids)
        self.receipt.accepted += counts["accepted"]
        self.receipt.duplicates += counts["duplicate"]
        self.receipt.conflicts += counts["conflict"]


def _spans_of(circuit_ids: Ints, start_us: Ints, end_us: Ints) -> dict[int, list[Span]]:
    """Of readings that are in order of circuit and start."""
    spans: dict[int, list[Span]] = defaultdict(list)
    if circuit_ids.size:
        is_apart = (np.diff(circuit_ids) != 0) | (np.diff(start_us) > _SAME_SPAN_US)
        firsts = np.flatnonzero(np.concatenate([[True], is_apart]))
        columns = circuit_ids[firsts], start_us[firsts], np.maximum.reduceat(end_us, firsts)
        for key, first_us, last_us in zip(*(column.tolist() for column in columns), strict=True):
            spans[key].append((first_us, last_us))
    return spans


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
        contents = _contents(body)
    except ReadingError as error:
        ingest(database, batch, [Item(0, Rejected(body, str(error)))])
        raise InputError(str(error)) from None
    return ingest(database, batch, list(map(Item, count(), contents)))


def _contents(body: bytes) -> Sequence[Reading | Rejected]:
    sound = sound_batch(body) if len(body) <= _DECODED_WHOLE_MAX_BYTES else None
    if sound and len(sound) <= READINGS_MAX:
        return sound
    elements = split_batch(body)
    if len(elements) > READINGS_MAX:
        raise TooLargeError(f"a batch holds at most {READINGS_MAX:,} readings; none was stored")
    return list(map(parsed, elements))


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
