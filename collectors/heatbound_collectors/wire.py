"""A parcel as JSON, for the spool and for the way to a server."""

from dataclasses import replace
from typing import Literal

import msgspec

from heatbound_collectors.parsing import ReadingError, Rejected, parse_reading, quote
from heatbound_collectors.reading import NAME_CHARACTERS_MAX, Instant
from heatbound_collectors.sink import Contact, Message, Parcel, Stranger


class _Message(msgspec.Struct):
    origin: str
    received: Instant
    raw: bytes
    readings: list[msgspec.Raw] = []
    rejected: list[Rejected] = []


class _Parcel(msgspec.Struct, forbid_unknown_fields=True):
    source: Literal["mbus", "modbus", "mqtt"]
    messages: list[_Message] = []
    contacts: list[Contact] = []
    strangers: list[Stranger] = []
    cursors: dict[str, str] = {}


class ParcelTooLargeError(ReadingError):
    """It can be sent again in parts."""


def encode_parcel(parcel: Parcel) -> bytes:
    try:
        return msgspec.json.encode(parcel)
    except UnicodeError:  # a cause may quote a lone surrogate from a payload
        return msgspec.json.encode(with_plain_text(parcel))


def decode_parcel(text: bytes, entries_max: int | None = None) -> Parcel:
    """Raises ReadingError unless it is a parcel. A bad reading in it becomes a rejected one."""
    try:
        sent = msgspec.json.decode(text, type=_Parcel)
    except (ValueError, RecursionError) as error:
        raise ReadingError(f"not a parcel: {quote(str(error))}") from None
    entries = len(sent.contacts) + len(sent.strangers)
    entries += sum(max(len(m.readings) + len(m.rejected), 1) for m in sent.messages)
    if entries_max is not None and entries > entries_max:
        raise ParcelTooLargeError(f"a parcel holds at most {entries_max:,} readings and states")
    if not all(news.at.tzinfo for kind in (sent.contacts, sent.strangers) for news in kind):
        raise ReadingError("not a parcel: a time has no UTC offset")
    messages = [_message(message) for message in sent.messages]
    return Parcel(sent.source, messages, sent.contacts, sent.strangers, sent.cursors)


def _message(sent: _Message) -> Message:
    message = Message(sent.origin, sent.received, sent.raw, rejected=sent.rejected)
    for raw in map(bytes, sent.readings):
        try:
            message.readings.append(parse_reading(raw))
        except ReadingError as error:
            message.rejected.append(Rejected(raw, str(error)))
    return message


def with_plain_text(parcel: Parcel) -> Parcel:
    """Its names and causes made short and printable, since one NUL would fail a transaction."""
    messages = list(map(_plain_message, parcel.messages))
    contacts = list(map(_plain_contact, parcel.contacts))
    strangers = [
        Stranger(plain(s.meter, NAME_CHARACTERS_MAX), s.at, plain(s.origin))
        for s in parcel.strangers
    ]
    return Parcel(parcel.source, messages, contacts, strangers, parcel.cursors)


def _plain_message(message: Message) -> Message:
    if not message.rejected and plain(message.origin) == message.origin:
        return message
    rejected = [Rejected(each.raw, plain(each.reason)) for each in message.rejected]
    return replace(message, origin=plain(message.origin), rejected=rejected)


def _plain_contact(contact: Contact) -> Contact:
    meter, error = plain(contact.meter, NAME_CHARACTERS_MAX), contact.error and plain(contact.error)
    is_plain = (meter, error) == (contact.meter, contact.error)
    return contact if is_plain else replace(contact, meter=meter, error=error)


def plain(text: str, length: int = 2000) -> str:
    text = text[:length]
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
