"""Parcels that wait on disk, in order, for a database or a server."""

import shutil
import sqlite3
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from heatbound_collectors import metrics
from heatbound_collectors.sink import Parcel, SinkUnavailableError
from heatbound_collectors.wire import encode_parcel

FILE_NAME = "spool.sqlite3"
# Deleting a parcel needs room too, so the spool never takes the last of its disk.
_RESERVE_BYTES = 16 * 2**20
_SCHEMA = """
    PRAGMA auto_vacuum=FULL;
    PRAGMA journal_mode=WAL;
    PRAGMA synchronous=FULL;
    CREATE TABLE IF NOT EXISTS parcels (
        id INTEGER PRIMARY KEY AUTOINCREMENT, refused_s REAL, refusal TEXT, body BLOB NOT NULL);
    CREATE INDEX IF NOT EXISTS parcels_refused ON parcels (refused_s);
    CREATE TABLE IF NOT EXISTS cursors (
        name TEXT PRIMARY KEY, value TEXT NOT NULL, parcel INTEGER NOT NULL);

    PRAGMA temp_store=MEMORY;
    CREATE TEMP TABLE IF NOT EXISTS delivered (id INTEGER PRIMARY KEY, round INTEGER NOT NULL);
    CREATE TEMP VIEW IF NOT EXISTS waiting AS
        SELECT id, body FROM parcels
        WHERE refused_s IS NULL AND id NOT IN (SELECT id FROM delivered);
"""


class Entry(NamedTuple):
    id: int
    body: bytes


class Usage(NamedTuple):
    waiting: int
    refused: int
    size_bytes: int


class Spool:
    """A Sink that several threads and processes may share. Every failure is SinkUnavailableError.

    When full it takes no more and drops nothing: a broker and a meter's archive keep the rest.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.folder = folder
        self._max_bytes = max_bytes
        metrics.SPOOL_LIMIT.set(max_bytes)
        self._lock = threading.Lock()
        with self._failures_named():
            folder.mkdir(parents=True, exist_ok=True)
            self._connection = _connect(folder / FILE_NAME)
        with self._using() as connection:
            connection.execute(
                "INSERT OR IGNORE INTO cursors VALUES ('spool', ?, 0)", [uuid.uuid4().hex]
            )
        self.id = str(self.cursor("spool"))

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    @metrics.SPOOL_FAILURES.count_exceptions()
    def deliver(self, parcel: Parcel) -> None:
        body = encode_parcel(parcel)
        with self._using() as connection:
            holds_any = connection.execute("SELECT 1 FROM parcels LIMIT 1").fetchone()
            if holds_any and _size_bytes(connection) + len(body) > self._max_bytes:
                raise SinkUnavailableError(f"the spool in {self.folder} is full")
            if shutil.disk_usage(self.folder).free < _RESERVE_BYTES + len(body):
                raise SinkUnavailableError(f"the disk of the spool in {self.folder} is full")
            place = connection.execute("INSERT INTO parcels (body) VALUES (?)", [body]).lastrowid
            connection.executemany(
                "REPLACE INTO cursors VALUES (?, ?, ?)",
                [(name, value, place) for name, value in parcel.cursors.items()],
            )

    def cursor(self, key: str) -> str | None:
        return self._text("SELECT value FROM cursors WHERE name = ?", key)

    def waiting_cursor(self, key: str) -> str | None:
        """The cursor's value, if the parcel that set it has yet to be offered."""
        joined = "SELECT value FROM cursors JOIN waiting ON id = parcel"
        return self._text(f"{joined} WHERE name = ?", key)

    def has_waiting(self) -> bool:
        return bool(self._text("SELECT 'yes' FROM waiting LIMIT 1"))

    def oldest(self, most_bytes: int) -> list[Entry]:
        """The first waiting parcel, and those after it that fit."""
        query = "SELECT id, body FROM waiting ORDER BY id"
        entries: list[Entry] = []
        with self._using() as connection, closing(connection.execute(query)) as rows:
            for entry in map(Entry._make, rows):
                most_bytes -= len(entry.body)
                if entries and most_bytes < 0:
                    break
                entries.append(entry)
        return entries

    def remove(self, entries: Sequence[Entry]) -> None:
        """They stop waiting even if the disk is too full to delete them, so the rest go on."""
        with self._using() as connection:
            rows = [(entry.id, entries[0].id) for entry in entries]
            connection.executemany("REPLACE INTO delivered VALUES (?, ?)", rows)
        self.purge()

    def purge(self) -> None:
        """Delete what was delivered, a round at a time, as far as the disk has room for that."""
        with suppress(SinkUnavailableError, OSError):
            while first := self._text("SELECT round FROM delivered LIMIT 1"):
                with self._using() as connection:
                    ids = "SELECT id FROM delivered WHERE round = ?"
                    connection.execute(f"DELETE FROM parcels WHERE id IN ({ids})", [first])
                    connection.execute("DELETE FROM delivered WHERE round = ?", [first])
            if shutil.disk_usage(self.folder).free < 2 * _RESERVE_BYTES:
                self._text("PRAGMA wal_checkpoint(TRUNCATE)")  # else the journal keeps its size

    def set_aside(self, entry: Entry, refusal: str) -> None:
        with self._using() as connection:
            connection.execute(
                "UPDATE parcels SET refused_s = ?, refusal = ? WHERE id = ?",
                [time.time(), refusal, entry.id],
            )

    def requeue(self, *, older_than_s: float) -> None:
        """Let the parcels that were set aside so long ago wait again."""
        with self._using() as connection:
            connection.execute(
                "UPDATE parcels SET refused_s = NULL WHERE refused_s <= ?",
                [time.time() - older_than_s],
            )

    def usage(self) -> Usage:
        with self._using() as connection:
            return _usage(connection)

    def _text(self, query: str, *parameters: str) -> str | None:
        with self._using() as connection:
            rows = connection.execute(query, parameters).fetchall()
        return rows[0][0] if rows else None

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._failures_named(), self._connection:
            yield self._connection

    @contextmanager
    def _failures_named(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise SinkUnavailableError(f"cannot use the spool in {self.folder}: {error}") from error


def peek(folder: Path) -> tuple[Usage, str | None]:
    """A spool's usage and its latest refusal. Unlike opening it, this writes nothing."""
    address = f"{(folder / FILE_NAME).absolute().as_uri()}?mode=rw"
    query = "SELECT max(refused_s), refusal FROM parcels"
    try:
        with closing(sqlite3.connect(address, uri=True)) as connection:
            return _usage(connection), connection.execute(query).fetchone()[1]
    except sqlite3.Error as error:
        raise SinkUnavailableError(f"cannot read the spool in {folder}: {error}") from error


def _usage(connection: sqlite3.Connection) -> Usage:
    total, refused = connection.execute("SELECT count(*), count(refused_s) FROM parcels").fetchone()
    return Usage(total - refused, refused, _size_bytes(connection))


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(
        path, timeout=30, isolation_level="IMMEDIATE", check_same_thread=False
    )
    deadline = time.monotonic() + 30
    while True:  # changing the journal ignores the timeout
        try:
            connection.executescript(_SCHEMA)
            return connection
        except sqlite3.Error as error:
            if "locked" not in str(error) or time.monotonic() > deadline:
                connection.close()
                raise
            time.sleep(0.02)


def _size_bytes(connection: sqlite3.Connection) -> int:
    query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    return int(connection.execute(query).fetchone()[0])
