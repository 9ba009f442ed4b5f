"""`heatbound demo`, as a real process."""

import os
import re
import signal
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

from heatbound.demo import town
from tests.support.commands import PROGRAM
from tests.support.site import station
from tests.support.waiting import wait_for


@pytest.fixture
def temporary(tmp_path_factory):
    return tmp_path_factory.mktemp("temporary")


@contextmanager
def demo(temporary, *, port=0, **variables):
    with subprocess.Popen(
        [PROGRAM, "demo", "--open", "--port", str(port)],
        env=os.environ | {"TMPDIR": str(temporary)} | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _invitation(process):
    printed = ""
    while "Ctrl-C" not in printed:
        line = process.stdout.readline()
        assert line, process.stderr.read()
        printed += line
    return printed


def _files(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_it_invites_touches_no_real_installation_and_leaves_nothing(heatbound, temporary):
    heatbound.apply(station())
    Path("passports").mkdir()
    Path("passports/broken.yaml").write_text("[")
    before = _files(Path())
    with socket.create_server(("127.0.0.1", 0)) as real_database:
        real_database.setblocking(False)
        variables = {
            "HEATBOUND_DATABASE_URL": f"postgresql://127.0.0.1:{real_database.getsockname()[1]}/a",
            "HEATBOUND_DATA_DIR": "heatbound-data",
            "HEATBOUND_PASSPORTS": "passports",
            "HEATBOUND_PROFILES": "passports",
            "HEATBOUND_SPOOL_MAX_MB": "no number",
            "TZ": "Pacific/Kiritimati",
            "DISPLAY": ":0",
            "BROWSER": "touch browser-was-opened %s",
        }
        with demo(temporary, **variables) as process:
            _follow(_invitation(process))
            running = psutil.Process(process.pid)
            sockets = running.net_connections()
            assert sum(each.status == "LISTEN" for each in sockets) == 4
            assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
            assert running.children() == []  # so even SIGKILL leaves none
            process.send_signal(signal.SIGHUP)
            assert (*process.communicate(), process.returncode) == ("", "", 0)
        with pytest.raises(BlockingIOError):
            real_database.accept()
    assert _files(Path()) == before
    assert _files(temporary) == {}


def _follow(printed):
    link = re.search(r"http://127\.0\.0\.1:\d+/sign-in\?token=\S+", printed)[0]
    key, url = re.search(r"curl -H 'Authorization: (.+)' '(.+)'", printed).groups()
    assert Path(re.search(r"upload: (.+)", printed)[1]).read_text().startswith("Hourly archive")
    with httpx.Client(trust_env=False, follow_redirects=True, timeout=60) as client:
        (month,) = client.get(url, headers={"Authorization": key}).json()["periods"]
        assert month["complete"]
        assert client.get(link).raise_for_status().url.path == "/"
        client.cookies.clear()
        name, password = re.search(r"sign in as (\w+), password (\w+)", printed).groups()
        form = client.get(link.split("?")[0])
        csrf = re.search(r'name="csrf" value="(.+?)"', form.text)[1]
        page = client.post(form.url, data={"csrf": csrf, "name": name, "password": password})
        assert town.CUSTOMER.name in page.text
        assert town.LEAK.name not in page.text


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_start_up_leaves_nothing(temporary, number):
    with demo(temporary) as process:
        wait_for(lambda: any(temporary.glob("*/*.sqlite3")))
        process.send_signal(number)
        assert (*process.communicate(), process.returncode) == ("", "", 0)
    assert _files(temporary) == {}


def test_a_busy_port_is_named(temporary):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with demo(temporary, port=port) as process:
            out, err = process.communicate()
    assert (out, process.returncode, _files(temporary)) == ("", 1, {})
    assert err.startswith(f"heatbound: cannot listen on 127.0.0.1:{port}: Address already in use")
