"""Polls the meters of one bus by their timetable, and hands what comes to a sink."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from heatbound_collectors import metrics
from heatbound_collectors.bus import Bus, BusError, DeviceError, StaleError
from heatbound_collectors.parsing import Rejected
from heatbound_collectors.sink import Contact, Message, Parcel, Sink, SinkUnavailableError
from heatbound_collectors.timetable import Post, Slot, Timetable
from heatbound_collectors.wire import plain

_LONGEST_SLEEP_S = 0.5
_SINK_RETRY_S = 1.0
_KEEP_RAW_EVERY_S = 3600

log = logging.getLogger(__name__)


class _StoppedError(Exception):
    """Told to stop while the sink was taking nothing."""


class Schedule:
    """`open_bus` is given a protocol's name. Only `posts` may be set from another thread."""

    def __init__(
        self,
        posts: Sequence[Post],
        open_bus: Callable[[str], Bus],
        sink: Sink,
        stop: threading.Event,
        now_s: Callable[[], float] = time.time,
    ) -> None:
        self.posts = posts
        self._open_bus, self._sink, self._stop, self._now_s = open_bus, sink, stop, now_s
        self._timetable = Timetable()
        self._buses: dict[str, Bus] = {}

    def run(self) -> None:
        assigned, before_s = None, self._now_s()
        try:
            while not self._stop.is_set():
                now_s = self._now_s()
                self._timetable.clock_set_back(max(before_s - now_s, 0))
                before_s = now_s
                if self.posts is not assigned:
                    assigned = self.posts
                    self._timetable.assign(assigned, now_s)
                if slot := self._timetable.due(now_s):
                    self._poll(slot)
                elif slot := self._timetable.behind(now_s):
                    self._catch_up(slot)
                else:
                    self._stop.wait(min(self._timetable.rest(now_s), _LONGEST_SLEEP_S))
        except _StoppedError:
            log.warning("stopped while nothing could be stored; the last poll is lost")
        finally:
            for bus in self._buses.values():
                bus.close()

    def _poll(self, slot: Slot) -> None:
        if slot.post.min_interval_s and not self._claim_readout(slot):
            return
        began_s, protocol = self._now_s(), _protocol(slot.post)
        if not slot.failures:
            metrics.POLL_DELAY.observe(began_s - max(slot.due_s, _since_s(slot.post)))
        try:
            parcels = self._parcels(slot.post)
            live = next(parcels)
        except Exception as error:
            link_failed = isinstance(error, BusError)
            if isinstance(error, StaleError):
                self._timetable.answered(slot, self._now_s())
            else:
                self._timetable.failed(slot, began_s, self._now_s(), link_failed=link_failed)
            metrics.POLLS.labels(protocol, "link_failed" if link_failed else "failed").inc()
            self._report(slot, error, self._now())
            return
        self._timetable.answered(slot, self._now_s())
        metrics.POLLS.labels(protocol, "answered").inc()
        contact = live.contacts[0]
        if contact.error:  # it answered all the same
            live.contacts.append(replace(contact, error=None))
        live.cursors |= self._readout_cursor(slot.post)
        self._deliver(live)
        now_s = self._now_s()
        if (
            slot.may_be_behind
            and self._timetable.due(now_s)
            and not slot.is_starved_of_archive(now_s)
        ):
            return
        if self._read_archive(slot, parcels, contact.at):
            _note(slot, contact.error)

    def _catch_up(self, slot: Slot) -> None:
        """Go on with an archive. The live values that come first are off the schedule."""
        parcels = self._parcels(slot.post)
        self._read_archive(slot, (parcel for parcel in parcels if not parcel.contacts), None)

    def _read_archive(self, slot: Slot, parcels: Iterator[Parcel], at: datetime | None) -> bool:
        """Take at least one parcel, and more until another poll is due. False after an error."""
        slot.may_be_behind, slot.archive_turn_s = False, self._now_s()
        try:
            for parcel in parcels:
                self._deliver(parcel)
                if self._stop.is_set() or self._timetable.due(self._now_s()):
                    slot.may_be_behind = True
                    break
        except _StoppedError:
            raise
        except SinkUnavailableError as error:  # the cursor is unknown; the hours wait in the meter
            log.debug("meter %s: the archive waits: %s", slot.post.meter.id, error)
        except Exception as error:
            self._report(slot, error, at or self._now(), "reading the archive: ")
            return False
        return True

    def _parcels(self, post: Post) -> Iterator[Parcel]:
        protocol = _protocol(post)
        for other in self._buses.keys() - {protocol}:  # a port has one user at a time
            self._buses[other].close()
        if protocol not in self._buses:
            self._buses[protocol] = self._open_bus(protocol)
        yield from self._buses[protocol].poll(post.meter, post.zone, self._sink.cursor)

    def _claim_readout(self, slot: Slot) -> bool:
        """Whether a rationed meter may be asked. The time is stored first, to outlive a kill."""
        now_s = self._now_s()
        try:
            asked = self._sink.cursor(_readout_key(slot.post))
        except SinkUnavailableError:
            slot.due_s = now_s + _SINK_RETRY_S
            return False
        if asked and float(asked) + slot.post.min_interval_s > now_s:
            slot.wait_out_min_interval(min(float(asked), now_s))
            if float(asked) > now_s:  # the clock was set back: count from now
                self._deliver(Parcel("mbus", cursors=self._readout_cursor(slot.post)))
            return False
        self._deliver(Parcel("mbus", cursors=self._readout_cursor(slot.post)))
        return True

    def _readout_cursor(self, post: Post) -> dict[str, str]:
        return {_readout_key(post): repr(self._now_s())} if post.min_interval_s else {}

    def _report(self, slot: Slot, error: Exception, at: datetime, prefix: str = "") -> None:
        meter, expected = slot.post.meter, isinstance(error, DeviceError)
        cause = prefix + (str(error) if expected else f"an internal error: {type(error).__name__}")
        _note(slot, cause, None if expected else error)
        contact = Contact(meter.id, at, cause, link_failed=isinstance(error, BusError))
        cursors = self._readout_cursor(slot.post)
        parcel = Parcel(_protocol(slot.post), contacts=[contact], cursors=cursors)
        raw, link = error.raw if isinstance(error, DeviceError) else b"", meter.mbus or meter.modbus
        if raw and link and abs(self._now_s() - slot.raw_kept_s) >= _KEEP_RAW_EVERY_S:
            slot.raw_kept_s = self._now_s()
            rejected = Rejected(raw, f"meter {meter.id}: {cause}")
            parcel.messages.append(Message(link.place, at, raw, rejected=[rejected]))
        self._deliver(parcel)

    def _deliver(self, parcel: Parcel) -> None:
        warned = False
        while True:
            try:
                return self._sink.deliver(parcel)
            except SinkUnavailableError as error:
                if not warned:
                    log.warning("%s; polling pauses", error)
                warned = True
            if self._stop.wait(_SINK_RETRY_S):
                raise _StoppedError

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self._now_s(), UTC)


def _note(slot: Slot, error: str | None, fault: Exception | None = None) -> None:
    """Only a change between well and ill is logged."""
    if error and not slot.is_ill:
        log.warning("meter %s: %s", slot.post.meter.id, plain(error), exc_info=fault)
    elif slot.is_ill and not error:
        log.info("meter %s is well again", slot.post.meter.id)
    slot.is_ill = bool(error)


def _protocol(post: Post) -> str:
    return "mbus" if post.meter.mbus else "modbus"


def _readout_key(post: Post) -> str:
    return f"mbus-readout/{post.meter.id}"


def _since_s(post: Post) -> float:
    return post.meter.since.timestamp() if post.meter.since else 0
