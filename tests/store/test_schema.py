import importlib
import pkgutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from heatbound import store
from heatbound.errors import HeatboundError, InputError, NotFoundError, UnavailableError
from heatbound.store.database import Database
from heatbound.store.schema import metadata
from heatbound_migrations import HEAD
from tests.support.commands import PROGRAM
from tests.support.postgresql import scratch_database
from tests.support.waiting import free_port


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


def test_several_processes_may_start_on_an_empty_database_at_once(heatbound, empty_url):
    heatbound.use(empty_url)
    command = [PROGRAM, "key", "create", "someone", "--role", "viewer"]
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda _: subprocess.run(command, capture_output=True), range(3)))
    assert [run.returncode for run in runs] == [0, 0, 0], [run.stderr for run in runs]
    assert heatbound("key", "list").out.count("someone") == 3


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
    (tmp_path / "heatbound.sqlite3").write_bytes(b"this is some other file" * 100)
    with pytest.raises(HeatboundError, match="not a database"):
        Database.open(None, tmp_path, create=True)
