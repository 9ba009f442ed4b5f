"""The `heatbound` command, run in a folder of the test's own."""

import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from heatbound.cli.main import main
from heatbound.site.file import write_site_file
from tests.support.waiting import free_port, is_listening, wait_for

PROGRAM = Path(sys.executable).parent / "heatbound"


@dataclass
class Outcome:
    code: int
    raw: bytes
    err: str

    @property
    def out(self):
        return self.raw.decode()


class Commands:
    def __init__(self, monkeypatch, capture):
        self._monkeypatch, self._capture = monkeypatch, capture

    def __call__(self, *arguments, ok=True):
        """In this process, which saves a second a command."""
        self._capture.readouterr()
        self._monkeypatch.setattr(sys, "argv", ["heatbound", *map(str, arguments)])
        try:
            main()
        except SystemExit as stopped:
            code = stopped.code
        out, err = self._capture.readouterr()
        assert (code == 0) == ok, err.decode()
        return Outcome(code, out, err.decode())

    def apply(self, *stations, options=(), ok=True, **sections):
        text = write_site_file({"stations": list(stations), **sections})
        Path("site.yaml").write_text(text, encoding="utf-8")
        return self("apply", "site.yaml", *options, ok=ok)

    def use(self, database_url):
        self._monkeypatch.setenv("HEATBOUND_DATABASE_URL", database_url or "")

    def key(self, role):
        return self("key", "create", role, "--role", role).out.splitlines()[-1]

    @contextmanager
    def serving(self, *options, port=None):
        """A real process. Yields an admin's client, whose `process` can be signalled."""
        key, port = self.key("admin"), port or free_port()
        process = subprocess.Popen(
            [PROGRAM, "serve", "--port", str(port), *options], env=os.environ
        )
        headers = {"Authorization": f"Bearer {key}"}
        try:
            wait_for(lambda: is_listening(port) or process.poll() is not None)
            with httpx.Client(
                base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=60, trust_env=False
            ) as client:
                client.process = process
                yield client
        finally:
            process.terminate()
            process.wait()
