"""The database's schema and settings, and whether a worker keeps up with it."""

import time
from collections.abc import Iterator

from heatbound import store
from heatbound.runtime.doctor.findings import Finding
from heatbound.store import diagnosis
from heatbound.store.database import Database, Transaction

WATCH_S = 5.0
_CLOCK_OFFSET_MAX_S = 5


def check_server(transaction: Transaction) -> Iterator[Finding]:
    server = diagnosis.server(transaction)
    if server is None:
        return
    if server.timescale_version:
        text = f"PostgreSQL {server.version} with TimescaleDB {server.timescale_version}"
        yield Finding("database", "ok", text)
    else:
        yield Finding(
            "database",
            "warning",
            f"PostgreSQL {server.version} has no TimescaleDB in this database",
            "Plain tables work, but slow down as they grow. For a large network, back up and "
            "restore into a new database on a server with TimescaleDB.",
        )
    for name in ("fsync", "synchronous_commit"):
        if not getattr(server, name):
            text = f"{name} is off, so a crash can lose readings that were acknowledged"
            advice = f"Set {name} = on for the server, the database and the user."
            yield Finding("database", "fault", text, advice)
    if server.is_read_only:
        advice = "Point HEATBOUND_DATABASE_URL at the primary, and see that its disk has room."
        yield Finding("database", "fault", "the database takes no writes", advice)
    if server.encoding != "UTF8":
        text = f"the database's encoding is {server.encoding}, which cannot hold every name"
        yield Finding("database", "fault", text, "Use a database created with ENCODING 'UTF8'.")
    if abs(offset_s := diagnosis.clock_offset_s(transaction)) > _CLOCK_OFFSET_MAX_S:
        text = f"the database's clock differs from this host's by {offset_s:+,.0f} s"
        advice = "Run NTP on both. A collector dates live readings by its host's clock."
        yield Finding("database", "warning", text, advice)


def check_backlog(database: Database) -> Finding:
    with database.read() as transaction:
        diagnosis.limit_waiting(transaction)
        circuits, marks = store.stale.backlog(transaction), diagnosis.oldest_marks(transaction)
    if not circuits:
        return Finding("database", "ok", "all hours are computed")
    text, deadline = f"circuits that await computing: {circuits:,}", time.monotonic() + WATCH_S
    while time.monotonic() < deadline:
        time.sleep(0.1)
        with database.read() as transaction:
            diagnosis.limit_waiting(transaction)
            is_taken = not marks <= diagnosis.oldest_marks(transaction)
            if is_taken or diagnosis.is_being_computed(transaction):
                return Finding("database", "ok", f"{text}; a worker is taking them")
    return Finding(
        "database",
        "fault",
        f"{text}; no worker took any in {WATCH_S:g} s",
        "Start `heatbound serve` with the worker role. If one runs, its log says what fails.",
    )
