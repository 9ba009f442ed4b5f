"""Whether the database answers."""

from heatbound import store
from heatbound.store.database import Database


def check_database(database: Database) -> None:
    with database.read() as transaction:
        store.site.revision(transaction)
