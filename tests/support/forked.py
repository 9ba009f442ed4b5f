"""`heatbound` as a process of its own, forked from one that has done the seconds of importing."""

import multiprocessing
import os
import subprocess
import sys
from pathlib import Path

from heatbound.cli.main import main

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        "pytest",  # each child imports the parent's main script
        "alembic.command",
        "heatbound.cli.main",
        "heatbound.runtime.api_role",
        "heatbound.runtime.remote",
        "heatbound.runtime.service",
    ]
)


class Forked:
    """Like Popen, with both streams in `stdout`. `prepare` runs in the child, and is pickled."""

    def __init__(self, arguments, environment, prepare=None):
        reader, writer = _FORKS.Pipe(duplex=False)
        given = ([*map(str, arguments)], dict(environment), Path.cwd(), writer, prepare)
        self._process = _FORKS.Process(target=_run, args=given, daemon=True)
        with reader, writer:
            self._process.start()
            self.stdout = os.fdopen(os.dup(reader.fileno()))
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout_s=None):
        self._process.join(timeout_s)
        if self.poll() is None:
            raise subprocess.TimeoutExpired("heatbound", timeout_s)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


def _run(arguments, environment, folder, output, prepare):
    # New objects, since the inherited ones take their files for seekable.
    sys.stdout, sys.stderr = (
        os.fdopen(os.dup2(output.fileno(), number), "w", buffering=1, closefd=False)
        for number in (1, 2)
    )
    output.close()
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.argv = ["heatbound", *arguments]
    if prepare:
        prepare()
    main()
