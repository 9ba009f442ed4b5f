"""Connections and transactions, with the same guarantees on SQLite and PostgreSQL."""

import logging
import random
import re
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self, TypeVar

import psycopg
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from heatbound.errors import (
    HeatboundError,
    InputError,
    NotFoundError,
    RefusedError,
    UnavailableError,
)
from heatbound.store import bulk, migrate, pulse, sight

_log = logging.getLogger(__name__)

Transaction = Connection
T = TypeVar("T")

FILE_NAME = "heatbound.sqlite3"
APPLICATION = "heatbound"
_ATTEMPTS = 12
_POOL_TIMEOUT_S = 10
_BUSY_TIMEOUT_S = 30
_CONNECTION_DEFAULTS = {
    "fallback_application_name": APPLICATION,
    "connect_timeout": "5",
    # A firewall may drop one connection while the server answers on all the others.
    "keepalives_idle": "20",
    "keepalives_interval": "5",
    "tcp_user_timeout": "120000",
}
# A failure to connect has no code. In another language it counts as an outage, with its cause.
_REFUSAL = re.compile(r'password|pg_hba\.conf|(database|role) ".*" does not exist')
_RACES = (psycopg.errors.UniqueViolation, psycopg.errors.DeadlockDetected)
_OUTAGES = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.ReadOnlySqlTransaction,  # a standby, or a hosted server whose disk is full
    psycopg.errors.IdleInTransactionSessionTimeout,
    sqlite3.OperationalError,
    exc.TimeoutError,
)
# What a worker must not mistake for a fault in one circuit's data.
DatabaseError = (exc.SQLAlchemyError, psycopg.Error, sqlite3.Error)


class Database:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.awaited_for: str | None = None  # why its schema has yet to be checked

    @classmethod
    def connect(cls, url: str | None, folder: Path, *, create: bool) -> Self:
        """PostgreSQL at `url`, or else SQLite in `folder`, whatever schema it has."""
        return cls(_postgresql(url) if url else _sqlite(folder, create=create))

    @classmethod
    def open(cls, url: str | None, folder: Path, *, create: bool) -> Self:
        """The same with this release's schema, which only `create` may write."""
        database = cls.connect(url, folder, create=create)
        try:
            with database.read() as transaction:
                is_current = migrate.is_current(transaction, create=create)
            if not is_current:
                database._upgrade()
        except BaseException:
            database.close()
            raise
        return database

    def _upgrade(self) -> None:
        """Another process's migration may outlast SQLite's busy timeout."""
        while True:
            try:
                return self.write(migrate.upgrade)
            except UnavailableError as error:
                cause = getattr(error.__cause__, "orig", None)
                if getattr(cause, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY:
                    raise
                _log.warning("waiting for another process that writes to %s", self.description)

    @classmethod
    def awaited(cls, url: str, cause: str) -> Self:
        """PostgreSQL that could not be opened. All use fails until `awaited_for` is cleared."""
        database = cls(_postgresql(url))
        database.awaited_for = cause
        return database

    def limited_to(self, stations: sight.Stations) -> Self:
        """The same database, in which the other stations do not exist."""
        if stations is None:
            return self
        stations &= self._engine.get_execution_options().get(sight.OPTION, stations)
        return type(self)(self._engine.execution_options(**{sight.OPTION: stations}))

    def close(self) -> None:
        self._engine.dispose()

    @property
    def description(self) -> str:
        url = self._engine.url
        if self._engine.name == "sqlite":
            return str(url.database)
        server = f"{url.host or 'the local socket'}:{url.port or 5432}"
        return f"PostgreSQL at {server}/{url.database or ''}"

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """One consistent view, which never waits for a writer."""
        with self._outages_named(), self._engine.connect() as connection:
            if self._engine.name == "sqlite":
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    def write(self, work: Callable[[Transaction], T]) -> T:
        """Run `work` and commit durably. If it loses a race, it is run again from the start."""
        with self._outages_named():
            for attempt in range(_ATTEMPTS):
                try:
                    with self._engine.begin() as connection:
                        if self._engine.name == "sqlite":
                            # A deferred transaction would lose read-modify-write updates.
                            connection.exec_driver_sql("BEGIN IMMEDIATE")
                        return work(connection)
                except DatabaseError as error:
                    if not isinstance(_driver_error(error), _RACES):
                        raise
                    time.sleep(random.uniform(0, 0.02 * attempt))
        raise UnavailableError("the database is too busy with the same rows; try again")

    @contextmanager
    def _outages_named(self) -> Iterator[None]:
        if awaited_for := self.awaited_for:
            raise UnavailableError(awaited_for)
        try:
            yield
        except DatabaseError as error:
            cause = _driver_error(error)
            reason = " ".join(str(cause).split())
            if isinstance(cause, exc.TimeoutError):
                reason = f"this process's connections were all busy for {_POOL_TIMEOUT_S} s"
            if isinstance(cause, _OUTAGES):
                kind = RefusedError if _REFUSAL.search(reason) else UnavailableError
                raise kind(f"cannot use {self.description}: {reason}") from error
            if type(cause) in (sqlite3.DatabaseError, psycopg.errors.InsufficientPrivilege):
                raise HeatboundError(f"cannot use {self.description}: {reason}") from error
            raise


def _driver_error(error: Exception) -> BaseException:
    return (error.orig or error) if isinstance(error, exc.DBAPIError) else error


def _postgresql(text: str) -> Engine:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError("HEATBOUND_DATABASE_URL must look like postgresql://user@host:5432/name")
    if "@" in f"{url.host}{url.database}":
        # Or the rest of the password would be shown as the host's name.
        raise InputError("HEATBOUND_DATABASE_URL: write an @ in the password as %40")
    engine = create_engine(
        url.set(drivername="postgresql+psycopg", query={**_CONNECTION_DEFAULTS, **url.query}),
        pool_pre_ping=True,
        pool_size=5,
        max_overflow=15,
        pool_timeout=_POOL_TIMEOUT_S,
        isolation_level="READ COMMITTED",
        hide_parameters=True,
    )
    pulse.watch(engine)
    bulk.allow_binary(engine)
    return engine


def _sqlite(folder: Path, *, create: bool) -> Engine:
    path = folder.resolve() / FILE_NAME
    if not create and not path.exists():
        raise NotFoundError(
            f"there is no Heatbound data in {path.parent}: run this where `heatbound apply` was "
            "run, or set HEATBOUND_DATABASE_URL"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HeatboundError(f"cannot create {path.parent}: {error.strerror}") from None
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": _BUSY_TIMEOUT_S, "isolation_level": None},
        max_overflow=-1,
        hide_parameters=True,
    )
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # Changing the journal ignores the busy timeout, so simultaneous first opens must retry.
    deadline = time.monotonic() + _BUSY_TIMEOUT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    connection.execute("PRAGMA synchronous=FULL")
    connection.execute("PRAGMA foreign_keys=ON")
