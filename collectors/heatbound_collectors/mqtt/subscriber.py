"""Takes messages from one broker to the sink, and acknowledges each only once it is stored."""

import hashlib
import json
import logging
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from operator import attrgetter
from zoneinfo import ZoneInfo

from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.connection import Arrival, Connection
from heatbound_collectors.mqtt.inbox import Inbox
from heatbound_collectors.mqtt.link import MqttLink
from heatbound_collectors.mqtt.router import Router
from heatbound_collectors.mqtt.topics import link_of
from heatbound_collectors.sink import Contact, Parcel, Sink, SinkUnavailableError

TICK_S = 0.1
FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 8.0
REPEAT_ERROR_S = 60.0

log = logging.getLogger(__name__)


def by_connection(meters: Iterable[Meter]) -> dict[str, list[Meter]]:
    """The MQTT meters that can share a connection, under a stable key with no secret in it."""
    groups: dict[str, list[Meter]] = {}
    for meter in meters:
        if meter.mqtt:
            groups.setdefault(_connection_key(meter.mqtt), []).append(meter)
    return groups


def _connection_key(link: MqttLink) -> str:
    host, port = link.address
    key = f"{link.url.partition(':')[0]}://{f'[{host}]' if ':' in host else host}:{port}"
    access = [link.username, link.password_env, link.ca_file, link.cert_file, link.key_file]
    if any(access):
        key += "#" + hashlib.sha256(json.dumps(access).encode()).hexdigest()[:8]
    return key


class _Backoff:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._delay_s, self._due_s = FIRST_RETRY_S, 0.0

    def fail(self) -> None:
        self._due_s = time.monotonic() + self._delay_s
        self._delay_s = min(2 * self._delay_s, LONGEST_RETRY_S)

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due_s


class Subscriber:
    """Serves the meters of one `by_connection` group. It runs once."""

    def __init__(
        self,
        meters: Sequence[Meter],
        sink: Sink,
        *,
        client_id: str,
        zone_of: Callable[[Meter], ZoneInfo],
    ) -> None:
        groups = by_connection(meters)
        if len(groups) != 1 or not client_id:
            raise ValueError("a subscriber needs a client id and the meters of one connection")
        [(self._key, self._meters)] = groups.items()
        self._sink, self._client_id = sink, client_id
        self._link = link_of(self._meters[0])
        self._router = Router(self._meters, zone_of)
        self._topics = sorted({link_of(meter).subscription for meter in self._meters})
        self._inbox: Inbox[Arrival] = Inbox()
        self._connection: Connection | None = None
        self._opened_s = 0.0
        self._broker_retry, self._sink_retry = _Backoff(), _Backoff()
        self._held: tuple[Parcel, list[Arrival]] | None = None
        self._news: dict[tuple[str, bool], Contact] = {}  # of the link, by meter and its failure
        self._last_error: tuple[str, float] = ("", 0.0)
        # A session outlives the settings, and a broker cannot be asked what it subscribes to.
        self._topics_key = f"mqtt-topics/{self._key}/{client_id}"
        self._stored_topics: list[str] | None = None
        self._tidied: Connection | None = None
        self._announced: Connection | None = None
        self.has_started = False  # it has subscribed and caught up, or failed to

    @property
    def subscribed(self) -> bool:
        """Whether the broker is connected now and has answered every subscription."""
        connection = self._connection
        return connection is not None and connection.settled and not connection.ended

    def run(self, stop: threading.Event) -> None:
        """Collect until `stop` is set, then store and acknowledge what has arrived."""
        try:
            while not stop.is_set():
                self._tend_connection()
                if self._sink_retry.due:
                    self._deliver()
                else:
                    stop.wait(TICK_S)
            self._drain()
        finally:
            self._inbox.close()
            if self._connection:
                self._connection.close()
                self._connection = None

    def _drain(self) -> None:
        self._inbox.close()
        while self._held or self._inbox:
            if not self._deliver():
                log.warning(
                    "%s: stopped with messages unstored; those of QoS 0 are lost", self._key
                )
                return

    def _tend_connection(self) -> None:
        connection = self._connection
        if connection is None:
            if self._broker_retry.due:
                self._open()
        elif connection.ended:
            connection.close()
            self._connection = None
            if connection.accepted and time.monotonic() - self._opened_s > LONGEST_RETRY_S:
                self._broker_retry.reset()
            self._fail(_why_ended(connection))
        else:
            connection.probe_backlog()
            if connection.settled and self._announced is not connection:
                self._announce(connection)
            self.has_started |= connection.settled and connection.caught_up

    def _announce(self, connection: Connection) -> None:
        """Said on every connection, since the failure may be an earlier process's."""
        self._announced, self._last_error = connection, ("", 0.0)
        refused, now = set(connection.refused_topics), datetime.now(UTC)
        for meter in self._meters:
            if link_of(meter).subscription not in refused:
                self._news[meter.id, False] = Contact(meter.id, now, link_restored=True)
        if refused:
            log.warning("%s: the broker refused %d subscriptions", self._key, len(refused))
            meters = [m for m in self._meters if link_of(m).subscription in refused]
            self._report(meters, "the broker refused the subscription to the meter's topic")

    def _open(self) -> None:
        try:
            self._connection = Connection(self._link, self._client_id, self._topics, self._inbox)
            self._opened_s = time.monotonic()
        except OSError as error:
            self._fail(f"cannot connect to the broker: {error}")

    def _fail(self, cause: str) -> None:
        self._broker_retry.fail()
        self.has_started = True
        last_cause, last_s = self._last_error
        if cause != last_cause or time.monotonic() - last_s >= REPEAT_ERROR_S:
            self._last_error = (cause, time.monotonic())
            log.warning("%s: %s", self._key, cause)
            self._report(self._meters, cause)

    def _report(self, meters: Iterable[Meter], cause: str) -> None:
        now = datetime.now(UTC)
        for meter in meters:
            if meter.in_service(now):
                error = f"{self._link.url}: {cause}"
                self._news[meter.id, True] = Contact(meter.id, now, error, link_failed=True)

    def _deliver(self) -> bool:
        """Offer the held parcel, or else a new one. False if the sink did not take it."""
        try:
            parcel, arrivals = self._held = self._held or self._pack(self._inbox.take(TICK_S))
            if parcel != Parcel("mqtt"):
                self._sink.deliver(parcel)
            self._held = None
            for arrival in arrivals:
                arrival.connection.acknowledge(arrival)
            self._leave_old_topics()
        except Exception as error:
            # Whatever went wrong, nothing is acknowledged, so a retry loses nothing.
            expected = isinstance(error, SinkUnavailableError)
            log.warning("%s: cannot store: %s", self._key, error, exc_info=not expected)
            self._sink_retry.fail()
            return False
        self._sink_retry.reset()
        return True

    def _pack(self, arrivals: list[Arrival]) -> tuple[Parcel, list[Arrival]]:
        parcel = Parcel("mqtt")
        unwanted = {
            arrival.publication.topic
            for arrival in arrivals
            if not self._router.route(arrival.publication, parcel)
        }
        if self._connection and self._connection.accepted:
            self._connection.unsubscribe(sorted(unwanted - {""}))
        parcel.contacts = [*self._news.values(), *_latest(parcel.contacts)]
        self._news.clear()
        return parcel, arrivals

    def _leave_old_topics(self) -> None:
        connection = self._connection
        if not connection or not connection.settled:
            return
        if self._stored_topics is None:
            try:
                self._stored_topics = json.loads(self._sink.cursor(self._topics_key) or "[]")
            except SinkUnavailableError:  # it may still take parcels, so this must not hold them up
                return
        if self._tidied is not connection:
            if self._stored_topics and not connection.resumed:
                log.warning("%s: the broker forgot our session, and all it had queued", self._key)
            connection.unsubscribe(sorted(set(self._stored_topics) - set(self._topics)))
            self._tidied = connection
        if connection.settled and self._stored_topics != self._topics:
            self._sink.deliver(Parcel("mqtt", cursors={self._topics_key: json.dumps(self._topics)}))
            self._stored_topics = self._topics


def _latest(contacts: list[Contact]) -> list[Contact]:
    """Each meter's last success and last failure, oldest first."""
    by_time = attrgetter("at")
    last = {(each.meter, each.error is None): each for each in sorted(contacts, key=by_time)}
    return sorted(last.values(), key=by_time)


def _why_ended(connection: Connection) -> str:
    if connection.refusal:
        return f"the broker refused the connection: {connection.refusal}"
    if connection.accepted:
        return "the connection to the broker was lost"
    return "the broker hung up or did not answer; check the port, mqtts:// and the certificates"
