"""Turns a message into readings, refusals, contacts and strangers. It owns no socket or clock."""

import logging
from collections.abc import Callable, Sequence
from zoneinfo import ZoneInfo

from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.outcome import Outcome
from heatbound_collectors.mqtt.own import read_own
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.topics import Audience, Topics
from heatbound_collectors.sink import Message, Parcel, Stranger

_LONGEST_ORIGIN, _LONGEST_NAME = 300, 64

log = logging.getLogger(__name__)


class Router:
    def __init__(self, meters: Sequence[Meter], zone_of: Callable[[Meter], ZoneInfo]) -> None:
        self._topics = Topics(meters)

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
        if outcomes:
            _add(publication, outcomes, parcel)
        return bool(audiences)

    def _read(self, publication: Publication, audiences: list[Audience]) -> list[Outcome]:
        if not audiences:
            outcome = Outcome(publication)
            outcome.refuse("no meter is configured for this topic any more", [])
            return [outcome]
        own = [audience for audience in audiences if audience.link.is_own_format]
        # An empty payload only clears a retained message.
        outcomes = [read_own(publication, own)] if own and publication.payload else []
        # Where filters overlap, a message that one of them places is no stranger to the others.
        return [outcome for outcome in outcomes if outcome.contacts] or outcomes


def _add(publication: Publication, outcomes: list[Outcome], parcel: Parcel) -> None:
    origin, received = _printable(publication.topic, _LONGEST_ORIGIN), publication.received
    message = Message(origin, received, publication.payload)
    for outcome in outcomes:
        message.readings.extend(outcome.readings)
        message.rejected.extend(outcome.rejected)
        names = (_printable(name, _LONGEST_NAME) for name in outcome.strangers)
        parcel.strangers.extend(Stranger(name, received, origin) for name in names)
        if not publication.retained:  # a retained message can outlive its meter by years
            parcel.contacts.extend(outcome.contacts.values())
    if message.readings or message.rejected:
        parcel.messages.append(message)


def _printable(text: str, length: int) -> str:
    text = text[:length]
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
