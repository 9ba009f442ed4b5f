"""What the collectors know of the meters: cursors, contacts, and meters that are not configured."""

from collections.abc import Mapping

from sqlalchemy import select

from heatbound.store import schema_collectors as schema
from heatbound.store.database import Transaction
from heatbound.store.sql import upsert


def cursor(transaction: Transaction, name: str) -> str | None:
    value: str | None = transaction.scalar(
        select(schema.cursors.c.value).where(schema.cursors.c.name == name)
    )
    return value


def save_cursors(transaction: Transaction, cursors: Mapping[str, str]) -> None:
    for name, value in sorted(cursors.items()):
        statement = upsert(transaction, schema.cursors).values(name=name, value=value)
        transaction.execute(
            statement.on_conflict_do_update(index_elements=["name"], set_={"value": value})
        )
