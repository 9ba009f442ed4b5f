import re
import shlex
import shutil

import pytest

from tests.deploy.support import DEPLOY, require, run
from tests.support.commands import PROGRAM

UNITS = sorted(path.name for path in (DEPLOY / "systemd").iterdir() if path.is_file())
SERVICES = [name.replace("@", "@8101") for name in UNITS if name.endswith(".service")]


@pytest.fixture
def units(tmp_path):
    """The units, naming this environment's program and the test's folders."""
    folder = shutil.copytree(DEPLOY / "systemd", tmp_path / "units")
    for name in UNITS:
        text = (folder / name).read_text().replace("/opt/heatbound/bin/heatbound", str(PROGRAM))
        (folder / name).write_text(text.replace("/var/lib/heatbound-backups", str(tmp_path)))
    return folder


def analyze(units, *arguments):
    require("systemd-analyze")
    return run("systemd-analyze", *arguments, env={"SYSTEMD_UNIT_PATH": f"{units}:"})


def test_systemd_finds_no_fault(units):
    report = analyze(units, "verify", "--man=no", *SERVICES, "heatbound-backup.timer")
    assert "heatbound" not in report.stdout + report.stderr


@pytest.mark.parametrize("service", SERVICES)
def test_the_common_hardening_reaches_each_service(units, service):
    # Exposure is from 0 to 100, and a service with no hardening has 96.
    report = analyze(units, "security", "--offline=yes", "--threshold=25", service)
    assert "static non-root user identity" in report.stdout


def test_the_backup_service_can_run_day_after_day(units, heatbound, tmp_path):
    heatbound.key("viewer")
    text = (units / "heatbound-backup.service").read_text()
    command = re.search("ExecStart=(.*)", text)[1].replace("$$", "$").replace("%%", "%")
    for _ in range(2):
        run(*shlex.split(command))
    heatbound("restore", "--check", next(tmp_path.glob("day-[1-7].zip")))
