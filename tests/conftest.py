import os
import shutil
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from heatbound.store.database import FILE_NAME, Database
from tests.support.broker import Broker
from tests.support.commands import Commands
from tests.support.postgresql import empty_tables, scratch_database
from tests.support.site import Installation, station

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("HEATBOUND_TEST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"a skip is not allowed here: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def corpus():
    """The folder of real archives and frames. They belong to others, so they are not shipped."""
    folder = Path(os.environ.get("HEATBOUND_CORPUS") or Path(__file__).parents[2] / "shared")
    if not (folder / "archives").is_dir():
        pytest.skip("the outside sample files are absent: set HEATBOUND_CORPUS to their folder")
    return folder.resolve()


@pytest.fixture
def mosquitto_installed():
    if not shutil.which("mosquitto"):
        pytest.skip("mosquitto is not on PATH")


@pytest.fixture
def broker(mosquitto_installed, tmp_path_factory):
    broker = Broker(tmp_path_factory.mktemp("broker"))
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture(scope="session")
def server_url():
    url = os.environ.get("HEATBOUND_TEST_DATABASE_URL")
    if not url:
        pytest.skip("no TimescaleDB: set HEATBOUND_TEST_DATABASE_URL (.ci/timescale starts one)")
    return url


@pytest.fixture
def new_url(server_url):
    """Makes PostgreSQL databases with no schema."""
    with ExitStack() as made:
        yield lambda: made.enter_context(scratch_database(server_url))


@pytest.fixture(scope="session")
def _migrated_url(server_url):
    with scratch_database(server_url) as url:
        Database.open(url, Path(), create=True).close()
        yield url


@pytest.fixture
def timescale_url(_migrated_url):
    """A TimescaleDB database with the schema and no rows."""
    empty_tables(_migrated_url)
    return _migrated_url


@pytest.fixture(scope="session")
def new_sqlite(tmp_path_factory):
    """Makes SQLite databases with the schema and no rows."""
    template = tmp_path_factory.mktemp("template")
    Database.open(None, template, create=True).close()

    def make():
        folder = tmp_path_factory.mktemp("sqlite")
        shutil.copy(template / FILE_NAME, folder)
        return Database.open(None, folder, create=False)

    return make


@pytest.fixture(params=["sqlite", "timescaledb"])
def database(request, new_sqlite):
    if request.param == "sqlite":
        opened = new_sqlite()
    else:
        opened = Database.open(request.getfixturevalue("timescale_url"), Path(), create=False)
    with closing(opened):
        yield opened


@pytest.fixture
def site(database):
    """An installation with the closed circuit block/heating, on each database in turn."""
    installation = Installation(database)
    installation.apply(station())
    return installation


@pytest.fixture
def lite(new_sqlite):
    """The same on SQLite alone, for what does not depend on the database."""
    with closing(new_sqlite()) as database:
        installation = Installation(database)
        installation.apply(station())
        yield installation


@pytest.fixture
def heatbound(tmp_path, monkeypatch, capfdbinary):
    monkeypatch.chdir(tmp_path)
    for name in ("HEATBOUND_DATABASE_URL", "HEATBOUND_DATA_DIR"):
        monkeypatch.delenv(name, raising=False)
    return Commands(monkeypatch, capfdbinary)
