import json
import os
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.site import START, record
from tests.support.waiting import is_listening, wait_for

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
SECRETS = {
    "DATABASE_PASSWORD": 'db p@ss:/?#%41&$HOME"x',
    "MQTT_HEATBOUND_PASSWORD": "sub:p@ss $x #1\\n",
    "MQTT_METERS_PASSWORD": "pub:p@ss %s `id`",
    "METRICS_KEY": "metrics/key+$with=#signs",
    "GRAFANA_PASSWORD": "grafana p@ss$1",
}


def require(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not on PATH (.ci/run installs it)")


def environment(**variables):
    """None of the developer's own settings, and this interpreter's commands first."""
    return {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", **variables}


def run(*command, ok=True, env=None, **options):
    done = subprocess.run(
        command, env=environment(**env or {}), capture_output=True, text=True, **options
    )
    assert (done.returncode == 0) == ok, done.stdout + done.stderr
    return done


def get(port, path, key=None, **parameters):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    url = f"http://127.0.0.1:{port}{path}"
    return httpx.get(url, params=parameters, headers=headers, timeout=60, trust_env=False)


def wait_until_ready(port):
    wait_for(lambda: is_listening(port) and get(port, "/readyz").status_code == 200)


def samples(text):
    """{(name, *label values): value}, with the labels in the order of their names."""
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def fresh_leak():
    """Hours that have just ended, since an alert about old history is not sent."""
    hour = (datetime.now(UTC) - START) // timedelta(hours=1)
    return [record(hour - back, return_mass_t=5.0) for back in range(12, 0, -1)]


class ComposeProject:
    """A copy of the deployment files, filled in as an administrator would."""

    def __init__(self, folder):
        self.folder, self.local = folder, folder / "deploy" / "local"
        shutil.copytree(DEPLOY, folder / "deploy", ignore=shutil.ignore_patterns("local"))
        shutil.copy(ROOT / "docker-compose.yml", folder)
        (self.local / "site").mkdir(parents=True)
        self.fill_in(SECRETS)

    def fill_in(self, secrets):
        text = (DEPLOY / "example.env").read_text()
        text = re.sub(r"(?m)^(\w+)=''$", lambda m: f"{m[1]}='{secrets.get(m[1], '')}'", text)
        (self.folder / ".env").write_text(text)

    def config(self, *, ok=True):
        arguments = ("--profile", "cli", "config", "--format", "json")
        return run("docker-compose", *arguments, cwd=self.folder, ok=ok)

    def services(self):
        # Its output is a compose file again, in which a dollar is doubled.
        return json.loads(self.config().stdout.replace("$$", "$"))["services"]


class Processes:
    """Each writes both its streams to one file, as a supervisor's log would have them."""

    def __init__(self, folder):
        self._folder, self._started = folder, {}

    def start(self, name, command, variables):
        with (self._folder / f"{name}.log").open("w") as log:
            self._started[name] = subprocess.Popen(
                command, env=environment(**variables), cwd=self._folder, stdout=log, stderr=log
            )
        return self._started[name]

    def log(self, name):
        return (self._folder / f"{name}.log").read_text()

    def events(self, name):
        return [json.loads(line) for line in self.log(name).splitlines()]

    def wait_for_line(self, name, text):
        try:
            wait_for(lambda: text in self.log(name))
        except AssertionError:
            pytest.fail(f"{text!r} is not in the log of {name}:\n{self.log(name)}")

    def stop(self, *names):
        """Their exit codes after SIGTERM."""
        for name in names:
            self._started[name].terminate()
        return [self._started[name].wait(60) for name in names]

    def kill(self):
        for process in self._started.values():
            process.kill()
            process.wait()
