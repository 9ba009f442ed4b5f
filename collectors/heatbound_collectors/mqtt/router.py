"""Turns a message into readings, refusals, contacts and strangers. It owns no socket or clock."""

import logging
from collections.abc import Callable, Sequence
from zoneinfo import ZoneInfo

from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.foreign import ForeignReader
from heatbound_collectors.mqtt.outcome import Outcome
from heatbound_collectors.mqtt.own import read_own
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.topics import Audience, Topics
from heatbound_collectors.sink import Message, Parcel, Stranger
from heatbound_collectors.wire import plain

_LONGEST_ORIGIN, _LONGEST_NAME = 300, 64

log = logging.getLogger(__name__)


class Router:
    def __init__(self, meters: Sequence[Meter], zone_of: Callable[[Meter], ZoneInfo]) -> None:
        self._topics = Topics(meters)
        self._foreign = ForeignReader(zone_of)
        self._strangers: set[str] = set()
        self._strangers_minute = 0

    def route(self, publication: Publication, parcel: Parcel) -> bool:
        """Add what the message gives to the parcel. False if no meter listens to its topic."""
        audiences = self._topics.audiences(publication.topic)
        try:
            outcomes = self._read(publication, audiences)
        except Exception as error:
            # A fault of ours must not stall every later message behind this one.
            log.exception("cannot read a message on %r", publication.topic)
            outcomes = [Outcome(publication)]
            outcomes[0].refuse(f"the message could not be read: {type(error).__name__}", [])
        self._add(publication, outcomes, parcel)
        return bool(audiences)

    def _read(self, publication: Publication, audiences: list[Audience]) -> list[Outcome]:
        if not audiences:
            outcome = Outcome(publication)
            outcome.refuse("no meter is configured for this topic any more", [])
            return [outcome]
        own = [audience for audience in audiences if audience.link.is_own_format]
        # An empty payload only clears a retained message.
        outcomes = [read_own(publication, own)] if own and publication.payload else []
        others = (audience for audience in audiences if not audience.link.is_own_format)
        outcomes += [self._foreign.read(publication, audience) for audience in others]
        # Where filters overlap, a message that one of them places is no stranger to the others.
        return [outcome for outcome in outcomes if outcome.claimed] or outcomes

    def _add(self, publication: Publication, outcomes: list[Outcome], parcel: Parcel) -> None:
        origin, received = plain(publication.topic, _LONGEST_ORIGIN), publication.received
        message = Message(origin, received, publication.payload)
        for outcome in outcomes:
            message.readings.extend(outcome.readings)
            message.rejected.extend(outcome.rejected)
            parcel.contacts.extend(outcome.contacts.values())
            for name in outcome.strangers:
                self._note(Stranger(plain(name, _LONGEST_NAME), received, origin), parcel)
        if message.readings or message.rejected:
            parcel.messages.append(message)

    def _note(self, stranger: Stranger, parcel: Parcel) -> None:
        """Once a minute is enough, and a talkative neighbour then costs no more writes."""
        minute = int(stranger.at.timestamp() // 60)
        if minute != self._strangers_minute:
            self._strangers, self._strangers_minute = set(), minute
        if stranger.meter not in self._strangers:
            self._strangers.add(stranger.meter)
            parcel.strangers.append(stranger)
