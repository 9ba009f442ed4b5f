"""Heatbound's processes, as a supervisor runs them."""

import os
import signal
import sqlite3
import threading
from contextlib import closing, suppress
from pathlib import Path

import httpx

from heatbound_collectors.spool import FILE_NAME
from tests.faults.waiting import PATIENCE_S, wait_for
from tests.support.forked import Forked


class Service:
    """One command, which may be started many times. Its data folder has its name."""

    def __init__(self, name, *arguments, prepare=None, **environment):
        self.name, self.folder, self.log = name, Path(name).resolve(), ""
        self._arguments, self._prepare = arguments, prepare
        own = {"HEATBOUND_DATA_DIR": name, "PGAPPNAME": f"heatbound-{name}"}
        self._environment = os.environ | own | environment
        self.start()

    def start(self):
        self._log_start = len(self.log)
        self.process = Forked(self._arguments, self._environment, self._prepare)
        self._reader = threading.Thread(target=self._read, args=[self.process.stdout], daemon=True)
        self._reader.start()

    def has_said(self, text):
        """Since it was last started."""
        return text in self.log[self._log_start :]

    def wait_until_said(self, text):
        wait_for(lambda: self.has_said(text) or not self._reader.is_alive())
        assert self.has_said(text)

    def kill(self):
        assert self.process.poll() is None, f"{self.name} had ended by itself"
        self.process.kill()
        self.status()

    def restart(self):
        self.kill()
        self.start()

    def signal(self, number=signal.SIGTERM):
        self.process.send_signal(number)

    def status(self):
        status = self.process.wait(PATIENCE_S)
        self._reader.join()
        return status

    def spooled(self):
        """How many parcels its spool holds."""
        [path] = self.folder.glob(f"spool/*/{FILE_NAME}")
        with closing(sqlite3.connect(path, timeout=60)) as connection:
            return connection.execute("SELECT count(*) FROM parcels").fetchone()[0]

    def _read(self, pipe):
        with pipe:
            for line in pipe:
                self.log += line


def client(port, key):
    headers = {"Authorization": f"Bearer {key}"}
    url = f"http://127.0.0.1:{port}"
    return httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False)


def status_of(api, path):
    """None if nothing listens."""
    with suppress(httpx.TransportError):
        return api.get(path).status_code


def is_told_to_retry(answer):
    return answer.status_code == 503 and int(answer.headers["Retry-After"]) > 0


def readings(api, circuit):
    found, query = [], {"circuit": circuit}
    while True:
        page = api.get("/v1/readings", params=query).raise_for_status().json()
        found += page["items"]
        if not page["next"]:
            return found
        query["cursor"] = page["next"]
