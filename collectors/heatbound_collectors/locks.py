"""Locks between the processes of one host, which end when their process does."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path


@contextmanager
def try_lock(path: Path) -> Iterator[bool]:
    """Whether the lock was had. It is SQLite's, which works on every system."""
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as connection:
        try:
            connection.execute("PRAGMA journal_mode=OFF")
            connection.execute("BEGIN IMMEDIATE")
            held = True
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            held = False
        yield held


@contextmanager
def seat(folder: Path) -> Iterator[int]:
    """The lowest number that no living process holds, so a restarted one gets its own again."""
    for number in count():
        with try_lock(folder / f"seat-{number}.lock") as held:
            if held:
                yield number
                return
