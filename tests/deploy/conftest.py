import pytest

from tests.deploy.support import ComposeProject, Processes, require


@pytest.fixture
def project(tmp_path):
    require("docker-compose")
    return ComposeProject(tmp_path / "project")


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.kill()
