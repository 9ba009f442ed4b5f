"""A TimescaleDB cluster of the test's own, which it may crash, freeze and fill."""

import os
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from tests.faults.disks import small_disk
from tests.faults.ports import kept_port
from tests.faults.waiting import wait_for

# Where .ci/timescale installs it.
JAIL = Path(os.environ.get("TIMESCALE_ROOT") or Path(tempfile.gettempdir()) / "timescale-root")
_SETTINGS = """
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
shared_preload_libraries = timescaledb
timescaledb.max_background_workers = 0
dynamic_shared_memory_type = mmap
shared_buffers = 64MB
max_connections = 200
jit = off
"""
_ACCESS = "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"


class Cluster:
    def __init__(self, folder, has_small_disk):
        self.folder, self.has_small_disk = folder, has_small_disk
        self.port = kept_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self._server = None
        folder.chmod(0o777)
        assert self._run("initdb", "--auth=trust", "--encoding=UTF8", "--no-sync").wait() == 0
        (folder / "data/postgresql.auto.conf").write_text(_SETTINGS)
        (folder / "data/pg_hba.conf").write_text(_ACCESS)

    def start(self):
        """Returns once it has recovered."""
        wait_for(self._is_up)

    def kill(self):
        processes = self._suspend()
        _signal(processes, signal.SIGKILL)
        self._server.wait()
        wait_for(lambda: not any(map(_is_running, processes)))

    @contextmanager
    def frozen(self):
        """To a client this is also how a vanished host looks: no answer and no hang-up."""
        processes = self._suspend()
        try:
            yield
        finally:
            _signal(processes, signal.SIGCONT)

    def close(self):
        if self._server and self._server.poll() is None:
            self._server.send_signal(signal.SIGQUIT)  # unlike a kill, it frees the shared memory
            self._server.wait()

    def _is_up(self):
        if not self._server or self._server.poll() is not None:
            self._server = self._run("postgres", "-p", str(self.port))
        with suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True
        return False

    def _suspend(self):
        """The first process first, so that it starts no more."""
        first = psutil.Process(self._server.pid)
        first.suspend()
        wait_for(lambda: first.status() == psutil.STATUS_STOPPED)
        others = first.children(recursive=True)
        _signal(others, signal.SIGSTOP)
        return [first, *others]

    def _run(self, program, *arguments):
        data = Path("/", self.folder.relative_to(JAIL), "data")
        command = ["chroot", "--userspec=postgres:postgres", JAIL]
        command += [f"/usr/lib/postgresql/17/bin/{program}", "-D", data, *arguments]
        environment = {"PATH": f"{os.defpath}:/usr/sbin", "LC_ALL": "C.UTF-8"}
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        return subprocess.Popen(command, env=environment, **quiet)


def _signal(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def _is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def own_cluster():
    with (
        tempfile.TemporaryDirectory(prefix="heatbound-faults-", dir=JAIL / "tmp") as folder,
        small_disk(Path(folder), 512) as is_small,
    ):
        cluster = Cluster(Path(folder), is_small)
        try:
            yield cluster
        finally:
            cluster.close()


kept_connections = {}  # the tests poll, and a new connection each time would load the machine


def query(url, statement, *parameters):
    try:
        kept_connections[url].execute("")
    except (KeyError, psycopg.OperationalError):
        kept_connections[url] = psycopg.connect(url, autocommit=True, prepare_threshold=None)
    cursor = kept_connections[url].execute(statement, parameters or None)
    return cursor.fetchall() if cursor.description else None


@contextmanager
def locked(url, table):
    """Holds up whoever writes to the table, so that a fault strikes in mid-transaction."""
    with psycopg.connect(url) as connection:
        connection.execute(f"LOCK TABLE {table} IN SHARE MODE")
        yield


def writers_held_up(url, name):
    """The names that begin so, of the processes that have written and now wait for a lock."""
    statement = (
        "SELECT substr(application_name, 11) FROM pg_stat_activity"
        " WHERE datname = current_database() AND starts_with(application_name, %s)"
        " AND wait_event_type = 'Lock' AND backend_xid IS NOT NULL"
    )
    return [found for (found,) in query(url, statement, f"heatbound-{name}")]
