"""One connection to a broker, from its opening to its loss.

It is never reopened. Packet ids mean nothing on another connection, where a late acknowledgement
could discard a different message.
"""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from heatbound_collectors.mqtt.backlog import Backlog
from heatbound_collectors.mqtt.client import connect
from heatbound_collectors.mqtt.inbox import Inbox
from heatbound_collectors.mqtt.link import MqttLink
from heatbound_collectors.mqtt.publication import Publication

_TOPICS_PER_REQUEST = 100
_HANG_UP_S = 5.0
_PROBE_TOPIC = "heatbound/probe"  # never subscribed to, so leaving it only asks for an answer

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Arrival:
    publication: Publication
    connection: "Connection"
    packet_id: int
    qos: int


class _WatchedClient(Client):
    """After an exception paho's thread is gone, while `is_connected()` stays true."""

    ended: threading.Event

    def loop_forever(
        self, timeout: float = 1.0, retry_first_connection: bool = False
    ) -> MQTTErrorCode:
        try:
            return super().loop_forever(timeout)
        except Exception:
            log.exception("the MQTT network thread failed")
            return MQTTErrorCode.MQTT_ERR_UNKNOWN
        finally:
            self.ended.set()


class Connection:
    """Fills the inbox from a thread of its own. Opening it raises OSError with the cause."""

    def __init__(
        self, link: MqttLink, client_id: str, topics: Sequence[str], inbox: Inbox[Arrival]
    ) -> None:
        self.accepted = self.resumed = False
        self.refusal: str | None = None
        self.refused_topics: list[str] = []
        self._topics, self._inbox = topics, inbox
        self._lock = threading.RLock()
        self._backlog = Backlog(time.monotonic(), resumed=True)
        self._subscribing: dict[int | None, list[str]] = {}
        self._leaving: set[int | None] = set()
        self._probe_id: int | None = None
        # MQTT 3.1.1: every broker speaks it, and its sessions need no expiry interval.
        self._client = _WatchedClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=False,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        self._client.ended = threading.Event()
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_unsubscribe = self._on_unsubscribe
        self._client.on_message = self._on_message
        connect(self._client, link)
        self._client.loop_start()

    @property
    def ended(self) -> bool:
        return self._client.ended.is_set()

    @property
    def settled(self) -> bool:
        """Whether the broker has answered every change of subscription."""
        with self._lock:
            return self.accepted and not self._subscribing and not self._leaving

    @property
    def caught_up(self) -> bool:
        """Whether all that the broker had queued for the session has come."""
        return self._backlog.has_been_empty

    def acknowledge(self, arrival: Arrival) -> None:
        if arrival.qos and not self.ended:
            with self._lock:
                self._backlog.release(acknowledged=1)
                self._client.ack(arrival.packet_id, arrival.qos)

    def unsubscribe(self, topics: Sequence[str]) -> None:
        with self._lock:
            for some in _requests(topics):
                self._leaving.add(self._client.unsubscribe(some)[1])

    def probe_backlog(self) -> None:
        with self._lock:
            if self.accepted and self._backlog.start_probe(time.monotonic()):
                self._probe_id = self._client.unsubscribe(_PROBE_TOPIC)[1]

    def close(self) -> None:
        """Send the acknowledgements that are still on their way out, and hang up."""
        self._client.disconnect()
        self._client.ended.wait(_HANG_UP_S)
        if sock := self._client.socket():
            sock.close()

    def _on_connect(
        self, client: Client, _: object, flags: ConnectFlags, reason: ReasonCode, __: object
    ) -> None:
        if reason.is_failure:
            self.refusal = str(reason)
            return
        with self._lock:
            self._backlog = Backlog(time.monotonic(), resumed=flags.session_present)
            for some in _requests(self._topics):
                self._subscribing[client.subscribe([(topic, 1) for topic in some])[1]] = some
            self.resumed, self.accepted = flags.session_present, True

    def _on_subscribe(
        self, _: Client, __: object, packet_id: int, reasons: list[ReasonCode], ___: object
    ) -> None:
        with self._lock:
            answers = zip(self._subscribing.pop(packet_id, []), reasons, strict=False)
            self.refused_topics += [topic for topic, reason in answers if reason.is_failure]

    def _on_unsubscribe(self, _: Client, __: object, packet_id: int, *___: object) -> None:
        with self._lock:
            self._leaving.discard(packet_id)
            if packet_id == self._probe_id:
                self._probe_id = None
                self._backlog.finish_probe()

    def _on_message(self, _: Client, __: object, message: MQTTMessage) -> None:
        with self._lock:
            waited = self._backlog.arrive(time.monotonic(), message.qos)
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "\N{REPLACEMENT CHARACTER}"
        publication = Publication(
            topic, bytes(message.payload), datetime.now(UTC), message.retain, waited or message.dup
        )
        arrival = Arrival(publication, self, message.mid, message.qos)
        if self._inbox.put(arrival, len(topic) + len(message.payload)):
            with self._lock:
                self._backlog.release()


def _requests(topics: Sequence[str]) -> Iterator[list[str]]:
    for start in range(0, len(topics), _TOPICS_PER_REQUEST):
        yield list(topics[start : start + _TOPICS_PER_REQUEST])
