import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.broker import Broker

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
