"""Whole tables out and in, at any revision of the schema, in a form that suits both databases.

That form is SQLite's: a time is a whole number of microseconds since 1970.
"""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cache
from typing import Any

import psycopg
from sqlalchemy import MetaData, create_engine, text

from heatbound.errors import ConflictError, InputError, UnavailableError
from heatbound.store import migrate
from heatbound.store.database import Database, Transaction
from heatbound.store.sql import POSTGRESQL_EPOCH_US, is_sqlite

Row = Sequence[Any]
# Each table's columns and their types. A table comes after those that it refers to.
Layout = Mapping[str, Mapping[str, type]]

# A service that has only been started may have written to these.
_NOT_DATA = ("cursors", "leases", "sign_in_attempts")


@cache
def layout(revision: str) -> Layout:
    """Learnt by running the migrations in memory, so that others' tables are never touched."""
    engine, metadata = create_engine("sqlite://"), MetaData()
    with engine.begin() as connection:
        migrate.upgrade(connection, revision)
        metadata.reflect(connection)
    engine.dispose()
    return {
        str(table.name): {str(column.name): column.type.python_type for column in table.columns}
        for table in metadata.sorted_tables
        if table.name != migrate.VERSION_TABLE
    }


@contextmanager
def snapshot(database: Database) -> Iterator[tuple[Transaction, str]]:
    """One view of every table, and its revision. Writers go on; a migration waits."""
    with database.read() as transaction:
        revision = migrate.existing_revision(transaction)
    with database.read() as transaction:
        migrate.lift_time_limits(transaction)
        # Before the first query fixes the view: a table or chunk that is rewritten after that,
        # as by compression, would look empty.
        _lock(transaction, layout(revision), "ACCESS SHARE")
        if migrate.revision(transaction) != revision:
            raise UnavailableError("the schema has just been upgraded; try again")
        yield transaction, revision


@contextmanager
def rows(transaction: Transaction, table: str, columns: Sequence[str]) -> Iterator[Iterable[Row]]:
    query = f"SELECT {_listed(columns)} FROM {_listed([table])}"
    with closing(_cursor(transaction)) as cursor:
        if is_sqlite(transaction):
            yield cursor.execute(query)
            return
        types, times = _wire_types(transaction, query)
        # COPY of a hypertable by its name gives no rows.
        with cursor.copy(f"COPY ({query}) TO STDOUT (FORMAT BINARY)") as copy:
            copy.set_types(types)
            yield _shifted(copy.rows(), times, POSTGRESQL_EPOCH_US)


def prepare(transaction: Transaction, revision: str) -> None:
    """Leave empty tables of this revision, or refuse a database that holds data."""
    if not is_sqlite(transaction):
        # Or a running service would take a long COPY for one of its own that has stalled.
        transaction.exec_driver_sql("SET LOCAL application_name = 'restore of heatbound'")
    if found := migrate.take_turn(transaction):
        tables = layout(found)
        _refuse_data(transaction, tables)  # before a lock could hold up a service at work
        _lock(transaction, tables, "EXCLUSIVE")
        _refuse_data(transaction, tables)
        if found > revision:
            for table in (*reversed(list(tables)), migrate.VERSION_TABLE):
                transaction.exec_driver_sql(f"DROP TABLE {_listed([table])}")
    migrate.upgrade(transaction, revision)
    for table in reversed(list(layout(revision))):
        transaction.exec_driver_sql(f"DELETE FROM {_listed([table])}")


def load(
    transaction: Transaction, table: str, columns: Sequence[str], given: Iterable[Row]
) -> None:
    name, names = _listed([table]), _listed(columns)
    with closing(_cursor(transaction)) as cursor, _refusals_named(table):
        if is_sqlite(transaction):
            places = ", ".join("?" * len(columns))
            cursor.executemany(f"INSERT INTO {name} ({names}) VALUES ({places})", given)
            return
        types, times = _wire_types(transaction, f"SELECT {names} FROM {name}")
        with cursor.copy(f"COPY {name} ({names}) FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types(types)
            for row in _shifted(given, times, -POSTGRESQL_EPOCH_US):
                copy.write_row(row)
    _continue_sequences(transaction, table, columns)
    transaction.exec_driver_sql(f"ANALYZE {name}")


def _refuse_data(transaction: Transaction, tables: Iterable[str]) -> None:
    used = [
        table
        for table in tables
        if table not in _NOT_DATA
        and transaction.exec_driver_sql(f"SELECT 1 FROM {_listed([table])} LIMIT 1").scalar()
    ]
    if used:
        raise ConflictError(
            f"the database already holds data (such as {', '.join(used[:3])}), and is left as it "
            "is; name a new one with HEATBOUND_DATA_DIR or HEATBOUND_DATABASE_URL"
        )


@contextmanager
def _refusals_named(table: str) -> Iterator[None]:
    """Also so that a repeated key is not taken for a lost race, and tried again."""
    try:
        yield
    except (
        psycopg.IntegrityError,
        psycopg.DataError,
        sqlite3.IntegrityError,
        OverflowError,
    ) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"the database refuses a row of {table}: {cause}") from None


def _continue_sequences(transaction: Transaction, table: str, columns: Iterable[str]) -> None:
    query = text("SELECT pg_get_serial_sequence(:table, :column)")
    for column in columns:
        if sequence := transaction.scalar(query, {"table": _listed([table]), "column": column}):
            following = f"coalesce(max({_listed([column])}), 0) + 1"
            statement = f"SELECT setval(:sequence, {following}, false) FROM {_listed([table])}"
            transaction.execute(text(statement), {"sequence": sequence})


def _wire_types(transaction: Transaction, query: str) -> tuple[list[int], list[int]]:
    """The columns' types, and which are times: those travel as PostgreSQL's own integers."""
    time, integer = (psycopg.postgres.types[name].oid for name in ("timestamptz", "int8"))
    with closing(_cursor(transaction)) as cursor:
        types = [column.type_code for column in cursor.execute(f"{query} LIMIT 0").description]
    times = [place for place, oid in enumerate(types) if oid == time]
    return [integer if oid == time else oid for oid in types], times


def _shifted(given: Iterable[Row], places: Sequence[int], offset_us: int) -> Iterator[Row]:
    for row in map(list, given):
        for place in places:
            if row[place] is not None:
                row[place] += offset_us
        yield row


def _lock(transaction: Transaction, tables: Iterable[str], mode: str) -> None:
    if not is_sqlite(transaction):
        transaction.exec_driver_sql(f"LOCK TABLE {_listed(tables)} IN {mode} MODE")


def _cursor(transaction: Transaction) -> Any:
    return transaction.connection.cursor()


def _listed(names: Iterable[str]) -> str:
    """The names are the migrations' own, never a file's."""
    return ", ".join(f'"{name}"' for name in names)
