"""A backup of either database restores into either, and the installation goes on."""

import math
import struct
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from sqlalchemy import insert, select, text

from heatbound import store
from heatbound.errors import ConflictError, InputError
from heatbound.operations import sessions
from heatbound.operations.backup import archive
from heatbound.operations.backup.restore import restore
from heatbound.operations.backup.save import LEFT_EMPTY, back_up
from heatbound.operations.keys import create_key
from heatbound.store import dump, leases, migrate, schema
from heatbound.store.database import FILE_NAME, Database
from heatbound_migrations import HEAD
from tests.alerts.support import leaking, this_hour
from tests.releases import sample
from tests.support import billing
from tests.support.site import record, station


@pytest.fixture
def blank(request, tmp_path_factory):
    """Makes databases with no schema."""
    with ExitStack() as made:

        def make(kind):
            url = request.getfixturevalue("new_url")() if kind == "timescaledb" else None
            database = Database.connect(url, tmp_path_factory.mktemp("data"), create=True)
            return made.enter_context(closing(database))

        yield make


@pytest.fixture(params=["sqlite", "timescaledb"])
def target(request, blank):
    return blank(request.param)


def load(path, database, **options):
    with archive.reading(path) as reader:
        restore(database, reader, **options)


def contents(database):
    with dump.snapshot(database) as (transaction, revision):
        tables = {}
        for name, columns in dump.layout(revision).items():
            with dump.rows(transaction, name, list(columns)) as rows:
                tables[name] = {tuple(row) for row in rows}
        return {name: rows for name, rows in tables.items() if name not in LEFT_EMPTY}


def hold_bus(database, holder):
    term = timedelta(days=1)
    return database.write(lambda tx: leases.hold(tx, holder, ["bus"], term, take_expired=False))


@pytest.mark.usefixtures("server_url")
def test_statements_and_all_else_are_the_same_in_each_direction(database, blank, heatbound):
    key, path = sample.fill(database), Path("backup.zip")
    served = sample.served(sample.Reopened(database, key))
    session = sessions.open_session(database, sample.USER)
    hold_bus(database, "the old host")
    back_up(database, path)
    stored, statements = contents(database), served["records"]["/v1/statements"]["items"]
    assert [(s["revision"], s["out_of_date"]) for s in statements[:2]] == [(1, True), (2, False)]

    for kind in ("sqlite", "timescaledb"):
        load(path, copy := blank(kind))
        assert contents(copy) == stored  # so no fingerprint has moved either
        if (kind == "sqlite") == database.description.endswith(FILE_NAME):
            continue  # the same rows in the same kind of database
        site = sample.Reopened(copy, key)
        assert sample.served(site) == served
        for statement in statements:
            Path("evidence.zip").write_bytes(sample.evidence(site, statement))
            heatbound("audit", "evidence.zip", "--sha256", statement["sha256"])
        assert sessions.caller_of(copy, session) is None
        assert sessions.sign_in(copy, sample.USER, sample.PASSWORD, "127.0.0.1")
        assert hold_bus(copy, "the new host") == {"bus"}
        assert_it_goes_on(site, statements[1])


def assert_it_goes_on(site, standing):
    assert sample.announce(site.database) == []
    assert billing.issue(site)["sha256"] == standing["sha256"]
    assert site.post(*billing.days([1, 28]))["duplicates"] == 1
    assert site.get(f"/v1/statements/{standing['id']}")["out_of_date"]
    revised = billing.issue(site)
    assert (revised["id"], revised["revision"], revised["supersedes"]) == (4, 3, standing["id"])
    site.apply(station("library"))
    site.post(leaking(this_hour() - 2, circuit="library/heating"))
    assert site.alerts("leak", station="library")


def test_awkward_values_are_exact(database, blank, tmp_path):
    texts = ["", "\\N", "a\tb\r\nc\\.", "'\"", "Ёж 🔥\u2028", "007"]
    floats = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, math.inf, -math.inf, None, math.nan, -0.0]
    times = [datetime(1, 1, 2, tzinfo=UTC), datetime(1969, 12, 31, 23, 59, 59, 999999, UTC)]
    raws = [b"", bytes(range(256)) * 5000]
    batch = {"received_at": times[0], "actor": "", "source": "", "replaces": True}
    note = {"batch_id": 1, "kind": "leak", "start_at": times[0], "end_at": times[1]}
    reject = {"batch_id": 2**63 - 1, "position": -(2**31), "origin": "", "reason": ""}

    def write(transaction):
        transaction.execute(insert(schema.batches), [batch | {"reason": t} for t in texts])
        transaction.execute(insert(schema.notes), [note | {"value": value} for value in floats])
        transaction.execute(insert(schema.rejects), [reject | {"raw": raw} for raw in raws])

    def read(database, *, as_sqlite_does):
        def bits(value):
            if not isinstance(value, float):
                return value
            if as_sqlite_does:  # it has no NaN, and no sign on zero
                return None if math.isnan(value) else struct.pack("d", value + 0.0)
            return struct.pack("d", value)

        with database.read() as transaction:
            tables = (schema.batches, schema.notes, schema.rejects)
            found = [transaction.execute(select(t).order_by(t.c.id)).all() for t in tables]
        return [[list(map(bits, row)) for row in rows] for rows in found]

    database.write(write)
    back_up(database, tmp_path / "backup.zip")
    for kind in ("sqlite", "timescaledb"):
        load(tmp_path / "backup.zip", copy := blank(kind))
        rule = {"as_sqlite_does": kind == "sqlite"}
        assert read(copy, **rule) == read(database, **rule)


def test_what_is_written_during_a_backup_is_wholly_left_out(site, blank, tmp_path):
    site.post(record(0))
    before, hours = contents(site.database), iter(range(1, 100))

    def write(_):
        site.post(record(next(hours)), compute=False)

    back_up(site.database, tmp_path / "backup.zip", on_rows=write)
    assert next(hours) > 5
    load(tmp_path / "backup.zip", copy := blank("sqlite"))
    assert contents(copy) == before


def test_a_database_with_data_is_refused_and_one_only_started_is_not(lite, target, tmp_path):
    back_up(lite.database, tmp_path / "backup.zip")
    target.write(migrate.upgrade)
    target.write(store.meters.installation_id)
    target.write(lambda tx: tx.execute(text("CREATE TABLE theirs AS SELECT 7 AS number")))
    load(tmp_path / "backup.zip", target)
    assert contents(target) == contents(lite.database)

    create_key(target, "later", "viewer")
    before = contents(target)
    with pytest.raises(ConflictError, match=r"already holds data \(such as api_keys"):
        load(tmp_path / "backup.zip", target)
    assert contents(target) == before
    with target.read() as transaction:
        assert transaction.scalar(text("SELECT number FROM theirs")) == 7


def test_a_restore_that_fails_late_leaves_nothing(lite, target, tmp_path):
    def orphan(transaction):
        transaction.connection.executescript(
            "PRAGMA foreign_keys=OFF; INSERT INTO retractions VALUES (99, 0, '', '')"
        )

    lite.post(record(0))
    lite.database.write(orphan)
    back_up(lite.database, tmp_path / "backup.zip")
    with pytest.raises(InputError, match=r"(?i)refuses a row of retractions: .*foreign key"):
        load(tmp_path / "backup.zip", target)
    with target.read() as transaction:
        assert migrate.revision(transaction) is None


def test_an_older_schema_is_saved_as_it_is_and_migrated_on_restoring(blank, target, tmp_path):
    old = blank("sqlite")
    old.write(lambda transaction: migrate.upgrade(transaction, "0004"))
    old.write(
        lambda tx: tx.execute(text("INSERT INTO api_keys VALUES ('d', 'n', 'admin', 5, NULL)"))
    )
    assert back_up(old, tmp_path / "backup.zip").revision == "0004"
    target.write(migrate.upgrade)
    load(tmp_path / "backup.zip", target)
    with target.read() as transaction:
        assert migrate.revision(transaction) == HEAD
        (key,) = store.keys.listed(transaction)
    assert (key.name, key.created_at.microsecond, key.expires_at) == ("n", 5, None)


def test_thirty_years_of_chunks_are_made_in_one_transaction(lite, blank, tmp_path):
    def write(transaction):
        starts = [billing.APRIL - timedelta(days=91 * number) for number in range(120)]
        reading = {"circuit_id": 1, "meter": "", "version": 0, "shape": 0, "batch_id": 1}
        rows = [reading | {"start_at": s, "end_at": s, "document": "{}"} for s in starts]
        transaction.execute(insert(schema.readings), rows)

    lite.database.write(write)
    back_up(lite.database, tmp_path / "backup.zip")
    load(tmp_path / "backup.zip", copy := blank("timescaledb"))
    assert contents(copy) == contents(lite.database)
    with copy.read() as transaction:
        assert transaction.scalar(text("SELECT count(*) FROM show_chunks('readings')")) == 120
