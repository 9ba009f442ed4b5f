"""Stores what the collectors deliver."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

from heatbound import store
from heatbound.errors import HeatboundError, InputError, TooLargeError
from heatbound.operations.ingest import Intake, Item, Receipt, counted
from heatbound.store.batches import Batch, MessageRow
from heatbound.store.database import Database, Transaction
from heatbound.store.sight import limit_of
from heatbound_collectors.parsing import EARLIEST, LATEST, ReadingError
from heatbound_collectors.sink import Contact, Parcel, SinkUnavailableError
from heatbound_collectors.wire import ParcelTooLargeError, decode_parcel, with_plain_text

PARCEL_ENTRIES_MAX = 100_000


class ParcelReceipt(Receipt):
    """Given only once the parcel is durable. `batch` is null if it held no message."""

    batch: int | None = None  # type: ignore[assignment]


class DatabaseSink:
    def __init__(self, database: Database) -> None:
        self._database = database

    def deliver(self, parcel: Parcel) -> None:
        try:
            receive(self._database, parcel, "collector")
        except HeatboundError as error:
            raise SinkUnavailableError(str(error)) from error

    def cursor(self, key: str) -> str | None:
        try:
            with self._database.read() as transaction:
                return store.meters.cursor(transaction, key)
        except HeatboundError as error:
            raise SinkUnavailableError(str(error)) from error


def receive_json(database: Database, body: bytes, actor: str) -> ParcelReceipt:
    """A remote collector's parcel. Its cursors are its own, and must not move ours."""
    try:
        parcel = decode_parcel(body, PARCEL_ENTRIES_MAX)
    except ParcelTooLargeError as error:
        raise TooLargeError(f"{error}; nothing was stored") from None
    except ReadingError as error:
        raise InputError(str(error)) from None
    receipt = receive(database, replace(parcel, cursors={}), actor)
    return ParcelReceipt(**dict(receipt or {}))


def receive(database: Database, parcel: Parcel, actor: str) -> Receipt | None:
    parcel, now = with_plain_text(parcel), datetime.now(UTC)
    # A state dated in the future would hide every true one until then.
    contacts = [
        each if EARLIEST <= each.at <= now else replace(each, at=_within(each.at, now))
        for each in parcel.contacts
    ]
    strangers = [replace(each, at=_within(each.at, now)) for each in parcel.strangers]

    def work(transaction: Transaction) -> Receipt | None:
        receipt = _store_messages(transaction, parcel, actor) if parcel.messages else None
        if limit_of(transaction) is None:
            store.meters.save_contacts(transaction, contacts)
            store.meters.save_strangers(transaction, strangers)
            store.meters.save_cursors(transaction, parcel.cursors)
        else:
            store.meters.save_contacts(transaction, _of_own_meters(transaction, contacts))
        return receipt

    receipt = database.write(work)
    return receipt and counted(receipt, parcel.source)


def _of_own_meters(transaction: Transaction, contacts: list[Contact]) -> list[Contact]:
    """A limited sender speaks only for the listed meters that feed none but its stations."""
    listed = store.site.meters(transaction, {contact.meter for contact in contacts})
    own = listed.keys() - store.site.shared_meters(transaction, listed, limit_of(transaction))
    return [contact for contact in contacts if contact.meter in own]


def _within(moment: datetime, latest: datetime) -> datetime:
    return min(max(moment, EARLIEST), latest)


def _store_messages(transaction: Transaction, parcel: Parcel, actor: str) -> Receipt:
    intake = Intake(transaction, Batch(datetime.now(UTC), actor, parcel.source))
    intake.add(_items(parcel))
    frames = [
        MessageRow(place, message.origin, _within(message.received, LATEST), message.raw)
        for place, message in enumerate(parcel.messages)
        if place in intake.messages_used
    ]
    store.batches.add_messages(transaction, intake.receipt.batch, frames)
    return intake.finish()


def _items(parcel: Parcel) -> Iterator[Item]:
    for place, message in enumerate(parcel.messages):
        yield from (Item(place, reading, message.origin, place) for reading in message.readings)
        yield from (Item(place, rejected, message.origin, place) for rejected in message.rejected)
