"""Rows a second and peak memory of `backup` and `restore`: python -m tests.benchmarks.bench_backup

One circuit's noisy hours are computed, and its rows are copied for the other circuits.
"""

import os
import random
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from heatbound.operations.backup import archive
from heatbound.store import dump
from heatbound.store.database import Database
from heatbound_migrations import HEAD
from tests.support.commands import PROGRAM
from tests.support.postgresql import scratch_database
from tests.support.site import Installation, record, station

HOURS = 2000
# A child's peak starts from its parent's size, so a small process stands between.
_MEASURE = (
    "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True);"
    "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
)


def fill(folder, circuits):
    chance = random.Random(1)
    levels = {"supply_mass_t": 10, "return_mass_t": 10, "supply_temp_c": 90, "return_temp_c": 60}

    def noisy():
        return {name: round(level * chance.gauss(1, 0.003), 3) for name, level in levels.items()}

    def multiply(transaction):
        for table in ("readings", "hours"):
            columns = ["circuit_id", *(c for c in dump.layout(HEAD)[table] if c != "circuit_id")]
            with dump.rows(transaction, table, columns) as rows:
                own = list(rows)
            copies = ((number, *row[1:]) for number in range(2, circuits + 1) for row in own)
            dump.load(transaction, table, columns, copies)

    with closing(Database.open(None, folder, create=True)) as database:
        site = Installation(database)
        site.apply(station())
        site.post(*(record(hour, **noisy()) for hour in range(HOURS)))
        database.write(multiply)


def measure(label, place, command, path):
    began = time.perf_counter()
    arguments = [sys.executable, "-c", _MEASURE, PROGRAM, command, path]
    output = subprocess.check_output(arguments, env=os.environ | place)
    seconds, peak_mb = time.perf_counter() - began, int(output.split()[-1]) / 1024
    with archive.reading(path) as reader:
        rows = reader.manifest.rows
    print(
        f"{command} {label}: {rows:,} rows in {seconds:.1f} s, {rows / seconds:,.0f} a second, "
        f"peak {peak_mb:.0f} MB, {path.stat().st_size / rows:.0f} bytes a row"
    )


def main(circuits=200):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        fill(folder / "first", int(circuits))
        lite = {"HEATBOUND_DATABASE_URL": "", "HEATBOUND_DATA_DIR": str(folder / "first")}
        measure("SQLite", lite, "backup", folder / "a.zip")
        second = lite | {"HEATBOUND_DATA_DIR": str(folder / "second")}
        measure("SQLite", second, "restore", folder / "a.zip")
        url = stack.enter_context(scratch_database(os.environ["HEATBOUND_TEST_DATABASE_URL"]))
        measure("TimescaleDB", {"HEATBOUND_DATABASE_URL": url}, "restore", folder / "a.zip")
        measure("TimescaleDB", {"HEATBOUND_DATABASE_URL": url}, "backup", folder / "b.zip")


if __name__ == "__main__":
    main(*sys.argv[1:])
