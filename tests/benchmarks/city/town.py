"""A city of closed circuits with hourly archive records, in a scratch database of its own."""

import os
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import httpx
import msgspec
import numpy as np
import psycopg

from heatbound.operations.keys import create_key
from heatbound.store.database import Database
from tests.support.commands import PROGRAM
from tests.support.postgresql import scratch_database
from tests.support.site import Installation, station
from tests.support.waiting import free_port, is_listening, wait_for

FIRST = datetime.fromisoformat("2026-01-01T00:00:00+03:00")
MONTH_H = 744
BATCH = 20_000


def moment(hour):
    return FIRST + timedelta(hours=hour)


@cache
def stamp(hour):
    return moment(hour).isoformat()


def name(number):
    return f"s{number:05}"


def records(numbers, hours, leak_share=0.0):
    """Each circuit's records for each hour, hour by hour, as meters would send them."""
    number, hour = (grid.ravel() for grid in np.meshgrid(numbers, hours))
    noise = np.random.default_rng([numbers[0], hours[0] + 10**6]).normal(size=(3, hour.size))
    cold = np.sin(hour / 90) + 0.3 * np.sin(hour * np.pi / 12)
    supply_t = (6 + number % 9) * (1 + 0.1 * cold)
    supply_c, return_c = 85 + 6 * cold + 0.3 * noise[0], 55 + 3 * cold + 0.3 * noise[1]
    columns = {
        "supply_mass_t": supply_t.round(3),
        "return_mass_t": (supply_t * (0.998 - leak_share + 0.0005 * noise[2])).round(3),
        "supply_temp_c": supply_c.round(2),
        "return_temp_c": return_c.round(2),
        "heat_gj": (supply_t * (supply_c - return_c) * 0.00419).round(4),
    }
    rows = zip(number.tolist(), hour.tolist(), *(c.tolist() for c in columns.values()), strict=True)
    return [
        {
            "circuit": f"{name(circuit)}/heating",
            "start": stamp(start),
            "end": stamp(start + 1),
            **dict(zip(columns, values, strict=True)),
        }
        for circuit, start, *values in rows
    ]


def body(readings):
    return msgspec.json.encode({"readings": readings})


def timed(work, *arguments):
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


@dataclass
class City:
    url: str
    size: int
    database: Database
    connection: psycopg.Connection
    key: str
    folder: str
    peaks_mb: dict

    @contextmanager
    def running(self, roles, wait=True):
        """`heatbound serve`, as a process of its own. Its peak memory is noted when it ends."""
        port = free_port()
        settings = {
            "HEATBOUND_DATABASE_URL": self.url,
            "HEATBOUND_DATA_DIR": self.folder,
            "HEATBOUND_LOG_LEVEL": "WARNING",
        }
        command = [PROGRAM, "serve", "--roles", roles, "--port", str(port)]
        with subprocess.Popen(
            command, env=os.environ | settings, stdout=subprocess.PIPE
        ) as process:
            try:
                assert not wait or process.stdout.readline(), f"{roles} did not start"
                wait_for(lambda: "api" not in roles or is_listening(port))
                with httpx.Client(
                    base_url=f"http://127.0.0.1:{port}",
                    headers={"Authorization": f"Bearer {self.key}"},
                    timeout=600,
                    trust_env=False,
                ) as client:
                    client.process = process
                    yield client
                status = Path(f"/proc/{process.pid}/status").read_text()
                peak_mb = int(status.split("VmHWM:")[1].split()[0]) / 1024
                self.peaks_mb[roles] = max(peak_mb, self.peaks_mb.get(roles, 0))
            finally:
                process.terminate()
                process.communicate()

    def one(self, query, *parameters):
        return self.connection.execute(query, parameters or None).fetchone()[0]

    def wait_until_computed(self, every_s=0.1):
        while self.one("SELECT EXISTS (SELECT FROM stale)"):
            time.sleep(every_s)

    def settle(self):
        """What autovacuum and the checkpointer would otherwise do during a measurement."""
        self.connection.execute("VACUUM ANALYZE")
        self.connection.execute("CHECKPOINT")


def post(client, payload, count):
    answer = client.post("/v1/readings", content=payload)
    assert answer.json().get("accepted") == count, answer.text[:300]


def fill(client, numbers, hours):
    step = max(BATCH // len(numbers), 1)
    for first in range(0, len(hours), step):
        readings = records(numbers, hours[first : first + step])
        post(client, body(readings), len(readings))


@contextmanager
def city_of(server_url, size, **sections):
    with (
        scratch_database(server_url) as url,
        closing(Database.open(url, Path(), create=True)) as database,
        psycopg.connect(url, autocommit=True) as connection,
        tempfile.TemporaryDirectory() as folder,
    ):
        Installation(database).apply(*(station(name(n)) for n in range(size)), **sections)
        key = create_key(database, "benchmark", "admin")
        yield City(url, size, database, connection, key, folder, {})
