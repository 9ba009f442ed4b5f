"""Time to close a month for 100 and for 1,000 stations, to run it again, and to list it.

Each station has one circuit with 744 hourly records of its own. The database is SQLite, or
PostgreSQL where HEATBOUND_TEST_DATABASE_URL names a server. Other sizes may be given as arguments.
"""

import os
import sys
import tempfile
import time
from contextlib import closing, nullcontext
from datetime import UTC, datetime, timedelta
from pathlib import Path

from heatbound.operations.close_month import ClosingRequest, close_page
from heatbound.operations.ingest import Item, ingest
from heatbound.operations.statements import list_statements
from heatbound.store.batches import Batch
from heatbound.store.database import Database
from heatbound_collectors.reading import Record
from tests.support.postgresql import scratch_database
from tests.support.site import Installation, station

FIRST = datetime.fromisoformat("2026-01-01T00:00:00+03:00")
HOURS = [FIRST + timedelta(hours=hour) for hour in range(745)]


def records(name, seed):
    for hour in range(744):
        mass_t = 8 + (seed * 7 + hour * 13) % 400 / 100
        yield Record(
            circuit=f"{name}/heating",
            start=HOURS[hour],
            end=HOURS[hour + 1],
            supply_mass_t=mass_t,
            return_mass_t=round(mass_t * 0.997, 3),
            supply_temp_c=85 + (seed + hour) % 90 / 10,
            return_temp_c=55 + (seed + hour * 3) % 70 / 10,
            working_hours=1,
        )


def fill(database, count):
    site, names = Installation(database), [f"s{number:04}" for number in range(count)]
    site.apply(*(station(name, contract={"unit": "Gcal", "rules": "ru-1034"}) for name in names))
    for seed, name in enumerate(names):
        items = [Item(*pair) for pair in enumerate(records(name, seed))]
        ingest(database, Batch(datetime.now(UTC), "benchmark", "http"), items)
    site.compute()


def timed(label, work):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    items = work().items
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    print(f"  {label}: {wall_s:.2f} s, {cpu_s:.2f} s of CPU", flush=True)
    return items, (wall_s, cpu_s)


def measure(database, count):
    def close():
        return close_page(database, ClosingRequest(month="2026-01"), "benchmark", None, count)

    fill(database, count)
    print(f"{count:,} stations")
    closings, seconds = timed("closing", close)
    assert [each.outcome for each in closings] == ["issued"] * count
    assert {each.outcome for each in timed("again", close)[0]} == {"unchanged"}
    assert len(timed("listing", lambda: list_statements(database, limit=count))[0]) == count
    return seconds


def main():
    server_url, seconds = os.environ.get("HEATBOUND_TEST_DATABASE_URL"), []
    counts = [int(argument) for argument in sys.argv[1:]] or [100, 1000]
    for count in counts:
        with (
            tempfile.TemporaryDirectory() as folder,
            scratch_database(server_url) if server_url else nullcontext() as url,
            closing(Database.open(url, Path(folder), create=True)) as database,
        ):
            seconds.append(measure(database, count))
    wall, cpu = (last / first for first, last in zip(seconds[0], seconds[-1], strict=True))
    more = counts[-1] / counts[0]
    print(f"{more:g} times the stations: {wall:.1f} times the time, {cpu:.1f} times the CPU")


if __name__ == "__main__":
    main()
