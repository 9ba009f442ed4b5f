import importlib
import os
import pkgutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from heatbound import store
from heatbound.errors import HeatboundError, InputError, NotFoundError, UnavailableError
from heatbound.store import migrate
from heatbound.store.database import Database
from heatbound.store.schema import metadata
from heatbound_migrations import HEAD
from tests.support.forked import Forked
from tests.support.postgresql import scratch_database
from tests.support.waiting import free_port, wait_for


@pytest.fixture(params=["sqlite", "timescaledb"])
def empty_url(request):
    if request.param == "sqlite":
        yield None
    else:
        with scratch_database(request.getfixturevalue("server_url")) as url:
            yield url


def test_the_migrations_make_the_tables_that_the_code_expects(database):
    for module in pkgutil.iter_modules(store.__path__):
        importlib.import_module(f"heatbound.store.{module.name}")
    with database.read() as transaction:
        assert compare_metadata(MigrationContext.configure(transaction), metadata) == []


def test_head_is_the_last_revision():
    config = Config()
    config.set_main_option("script_location", "heatbound_migrations:.")
    assert ScriptDirectory.from_config(config).get_heads() == [HEAD]


def test_readings_and_hours_are_hypertables(timescale_url, tmp_path):
    with (
        closing(Database.open(timescale_url, tmp_path, create=False)) as database,
        database.read() as transaction,
    ):
        names = transaction.scalars(
            text("SELECT hypertable_name FROM timescaledb_information.hypertables")
        )
        assert {"readings", "hours"} <= set(names)


def older_installation(url, folder):
    def fill(transaction):
        migrate.upgrade(transaction, "0004")
        moment = "to_timestamp(0)" if url else "0"
        values = f"'digest', 'earlier', 'admin', {moment}, NULL"
        transaction.execute(text(f"INSERT INTO api_keys VALUES ({values})"))
        transaction.execute(text("INSERT INTO stations VALUES ('block', 'Дом 1', 'UTC', NULL)"))

    database = Database.connect(url, folder, create=True)
    database.write(fill)
    return closing(database)


@pytest.mark.parametrize("is_older", [False, True])
def test_several_processes_may_start_at_once(heatbound, empty_url, is_older):
    heatbound.use(empty_url)
    if is_older:
        with older_installation(empty_url, Path("heatbound-data")):
            assert "an older schema" in heatbound("key", "list", ok=False).err
    runs = [Forked(["key", "create", "someone", "--role", "viewer"], os.environ) for _ in range(3)]
    logs = [run.stdout.read() for run in runs]
    assert [run.wait() for run in runs] == [0, 0, 0], logs
    keys = heatbound("key", "list").out
    assert (keys.count("someone"), keys.count("earlier")) == (3, is_older)
    assert sum("upgrading the schema from 0004" in log for log in logs) == is_older


@pytest.mark.parametrize("winners_revision", [HEAD, "9999"])
def test_the_loser_of_the_race_waits_and_looks_again(
    empty_url, tmp_path, winners_revision, monkeypatch, caplog
):
    monkeypatch.setattr("heatbound.store.database._BUSY_TIMEOUT_S", 0.05)
    holds_lock = threading.Event()

    def is_waited_for(transaction):
        if empty_url is None:
            return "waiting for another process" in caplog.text
        blocked = "NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))"
        return transaction.scalar(text(f"SELECT count(*) FROM pg_locks WHERE {blocked}"))

    def win(transaction):
        migrate.take_turn(transaction)
        holds_lock.set()
        wait_for(lambda: is_waited_for(transaction))
        migrate.upgrade(transaction)
        transaction.execute(text(f"UPDATE alembic_version SET version_num = '{winners_revision}'"))

    with older_installation(empty_url, tmp_path) as winner, ThreadPoolExecutor() as pool:
        winning = pool.submit(winner.write, win)
        assert holds_lock.wait(60)
        if winners_revision == HEAD:
            Database.open(empty_url, tmp_path, create=True).close()
        else:
            with pytest.raises(HeatboundError, match="schema 9999, which is newer"):
                Database.open(empty_url, tmp_path, create=True)
        winning.result()


def test_a_migration_that_fails_leaves_the_older_schema_and_its_data(empty_url, tmp_path):
    with older_installation(empty_url, tmp_path) as database:
        database.write(lambda tx: tx.execute(text("CREATE TABLE sessions (theirs TEXT)")))
        with pytest.raises(HeatboundError, match=r"sessions.* already exists"):
            Database.open(empty_url, tmp_path, create=True)
        with database.read() as transaction:
            assert migrate.revision(transaction) == "0004"
            assert len(transaction.execute(text("SELECT * FROM api_keys")).one()) == 5


def test_reading_creates_nothing_and_a_newer_schema_is_refused(empty_url, tmp_path):
    with pytest.raises(NotFoundError, match="no Heatbound data"):
        Database.open(empty_url, tmp_path / "data", create=False)
    assert list(tmp_path.iterdir()) == []
    with closing(Database.open(empty_url, tmp_path / "data", create=True)) as database:
        database.write(
            lambda tx: tx.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        )
    with pytest.raises(HeatboundError, match="newer than this Heatbound"):
        Database.open(empty_url, tmp_path / "data", create=True)


def test_a_database_that_cannot_be_used_is_named_without_its_password(tmp_path):
    with pytest.raises(UnavailableError, match="cannot use PostgreSQL at 127") as refusal:
        Database.open(f"postgresql://me:hunter2@127.0.0.1:{free_port()}/db", tmp_path, create=True)
    assert "hunter2" not in str(refusal.value)
    with pytest.raises(InputError, match="must look like postgresql://"):
        Database.open("mysql://me@127.0.0.1/db", tmp_path, create=True)
    with pytest.raises(InputError, match="write an @ in the password as %40"):
        Database.open("postgresql://me:hun@ter2@127.0.0.1/db", tmp_path, create=True)
    (tmp_path / "heatbound.sqlite3").write_bytes(b"this is some other file" * 100)
    with pytest.raises(HeatboundError, match="not a database"):
        Database.open(None, tmp_path, create=True)
