"""Stores what the collectors deliver."""

from collections.abc import Iterator
from datetime import UTC, datetime

from heatbound import store
from heatbound.errors import UnavailableError
from heatbound.operations.ingest import Intake, Item, Receipt, counted
from heatbound.store.batches import Batch, MessageRow
from heatbound.store.database import Database, Transaction
from heatbound_collectors.sink import Parcel, SinkUnavailableError


class DatabaseSink:
    def __init__(self, database: Database) -> None:
        self._database = database

    def deliver(self, parcel: Parcel) -> None:
        try:
            receive(self._database, parcel, "collector")
        except UnavailableError as error:
            raise SinkUnavailableError(str(error)) from error

    def cursor(self, key: str) -> str | None:
        try:
            with self._database.read() as transaction:
                return store.meters.cursor(transaction, key)
        except UnavailableError as error:
            raise SinkUnavailableError(str(error)) from error


def receive(database: Database, parcel: Parcel, actor: str) -> None:
    def work(transaction: Transaction) -> Receipt | None:
        receipt = _store_messages(transaction, parcel, actor) if parcel.messages else None
        store.meters.save_cursors(transaction, parcel.cursors)
        return receipt

    if receipt := database.write(work):
        counted(receipt, parcel.source)


def _store_messages(transaction: Transaction, parcel: Parcel, actor: str) -> Receipt:
    intake = Intake(transaction, Batch(datetime.now(UTC), actor, parcel.source))
    intake.add(_items(parcel))
    frames = [
        MessageRow(place, message.origin, message.received, message.raw)
        for place, message in enumerate(parcel.messages)
        if place in intake.messages_used
    ]
    store.batches.add_messages(transaction, intake.receipt.batch, frames)
    return intake.finish()


def _items(parcel: Parcel) -> Iterator[Item]:
    for place, message in enumerate(parcel.messages):
        yield from (Item(place, reading, message.origin, place) for reading in message.readings)
        yield from (Item(place, rejected, message.origin, place) for rejected in message.rejected)
