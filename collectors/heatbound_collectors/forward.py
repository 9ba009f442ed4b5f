"""Takes parcels to where they are stored: straight there if it can, and else through the spool."""

import logging
import queue
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from heatbound_collectors import metrics
from heatbound_collectors.locks import try_lock
from heatbound_collectors.sink import Parcel, Sink, SinkUnavailableError
from heatbound_collectors.spool import Entry, Spool
from heatbound_collectors.wire import decode_parcel, plain

Send = Callable[[Parcel], None]

_IDLE_S = 0.2
_LONGEST_RETRY_S = 5.0
_REFUSED_RETRY_S = 600.0
_REVIEW_S = 5.0
_BYTES_PER_ROUND = 500_000
_PATIENCE_S = 3.0
_LAST_ROUND_S = 5.0

log = logging.getLogger(__name__)


def merged(parcels: Iterable[Parcel]) -> list[Parcel]:
    """One parcel for each source, which saves transactions and requests."""
    by_source: dict[str, Parcel] = {}
    for parcel in parcels:
        whole = by_source.setdefault(parcel.source, Parcel(parcel.source))
        whole.messages += parcel.messages
        whole.contacts += parcel.contacts
        whole.strangers += parcel.strangers
        whole.cursors |= parcel.cursors
    return list(by_source.values())


@contextmanager
def in_background(run: Callable[[threading.Event], None], name: str) -> Iterator[None]:
    """For work that is safe to cut short, so that a hung connection cannot hold up the exit."""
    stop = threading.Event()
    thread = threading.Thread(target=run, args=[stop], name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_LAST_ROUND_S)


class Forwarder:
    """Empties a spool. Any error of `send` but SinkUnavailableError is a refusal of the parcel."""

    def __init__(self, spool: Spool, send: Send) -> None:
        self._spool, self._send = spool, send
        self._reviewed_s: float | None = None

    def run(self, stop: threading.Event) -> None:
        outage, rest_s = None, 0.0
        while True:
            stopping = stop.wait(rest_s)
            try:
                sent = self.forward()
            except (SinkUnavailableError, sqlite3.Error) as error:
                if str(error) != outage:
                    log.warning("%s; readings wait in the spool", error)
                outage, sent = str(error), False
                rest_s = min(2 * max(rest_s, _IDLE_S), _LONGEST_RETRY_S)
            else:
                rest_s = 0 if sent else _IDLE_S
                if outage and sent:
                    log.info("delivering again")
                    outage = None
            if stopping and not sent:
                return

    def forward(self) -> bool:
        """Offer the oldest parcels. False if there were none, or another process is at it."""
        self._review()
        if not self._spool.has_waiting():
            return False
        with try_lock(self._spool.folder / "forwarding.lock") as held:
            if held and (entries := self._spool.oldest(_BYTES_PER_ROUND)):
                self._offer(entries)
            return held

    def _offer(self, entries: list[Entry]) -> None:
        try:
            for parcel in merged(decode_parcel(entry.body) for entry in entries):
                self._send(parcel)
        except SinkUnavailableError:
            raise
        except Exception as error:
            if half := len(entries) // 2:
                self._offer(entries[:half])
                self._offer(entries[half:])
            else:
                cause = plain(str(error) or type(error).__name__)
                log.error("a parcel was refused, and is kept to be offered again: %s", cause)
                self._spool.set_aside(entries[0], cause)
        else:
            self._spool.remove(entries)

    def _review(self) -> None:
        if self._reviewed_s is None or time.monotonic() - self._reviewed_s >= _REVIEW_S:
            older_than_s = 0 if self._reviewed_s is None else _REFUSED_RETRY_S
            self._reviewed_s = time.monotonic()  # first, so that a full disk fails only this round
            self._spool.purge()
            self._spool.requeue(older_than_s=older_than_s)
            usage = self._spool.usage()
            metrics.SPOOL_BYTES.set(usage.size_bytes)
            metrics.SPOOL_PARCELS.labels("waiting").set(usage.waiting)
            metrics.SPOOL_PARCELS.labels("refused").set(usage.refused)


class SpoolOnly:
    """For a target that has yet to be reached. Whatever needs one of its cursors waits."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool

    def deliver(self, parcel: Parcel) -> None:
        self._spool.deliver(parcel)

    def cursor(self, key: str) -> str | None:
        if (value := self._spool.waiting_cursor(key)) is None:
            raise SinkUnavailableError("the cursor is in the database")
        return value


class SpoolingSink:
    """Stores in the target, so that nothing rests on this host's disk while the target is well.

    One thread commits for all callers. A caller that it fails, or keeps waiting, spools instead.
    """

    def __init__(self, target: Sink, spool: Spool, patience_s: float = _PATIENCE_S) -> None:
        self._target, self._spool, self._patience_s = target, spool, patience_s
        self._offers: queue.SimpleQueue[tuple[Parcel, Future[bool]]] = queue.SimpleQueue()
        self._known_cursors: dict[str, str | None] = {}

    @contextmanager
    def running(self) -> Iterator[None]:
        forwarder = Forwarder(self._spool, self._target.deliver)
        with in_background(forwarder.run, "spool"), in_background(self._commit, "commit"):
            yield

    def deliver(self, parcel: Parcel) -> None:
        if self._spool.has_waiting() or not self._stored_directly(parcel):
            self._spool.deliver(parcel)
        self._known_cursors.update(parcel.cursors)

    def cursor(self, key: str) -> str | None:
        if (value := self._spool.waiting_cursor(key)) is not None:
            return value
        if key not in self._known_cursors or not self._spool.has_waiting():
            try:
                self._known_cursors[key] = self._target.cursor(key)
            except SinkUnavailableError:
                if key not in self._known_cursors:
                    raise
        return self._known_cursors[key]

    def _stored_directly(self, parcel: Parcel) -> bool:
        stored: Future[bool] = Future()
        self._offers.put((parcel, stored))
        try:
            return stored.result(self._patience_s)
        except TimeoutError:
            stored.cancel()
            return False

    def _commit(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                offers = [self._offers.get(timeout=_IDLE_S)]
            except queue.Empty:
                continue
            offers += [self._offers.get() for _ in range(self._offers.qsize())]
            offers = [offer for offer in offers if offer[1].set_running_or_notify_cancel()]
            failed = {p.source for p in merged(p for p, _ in offers) if not self._store(p)}
            for parcel, stored in offers:
                stored.set_result(parcel.source not in failed)

    def _store(self, parcel: Parcel) -> bool:
        try:
            self._target.deliver(parcel)
        except Exception:  # the forwarder meets the same error, and reports it
            return False
        return True
