"""The overview page with many stations: python -m tests.benchmarks.bench_overview [STATIONS]

Each has a day of hourly records, and one in a hundred a leak. The database is SQLite.
"""

import statistics
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from heatbound.store.database import Database
from tests.support.dashboard import Dashboard, yesterday
from tests.support.site import Installation, record, station

_PAGES = ("", "&sort=-heat", "&q=street+77", "&only=alerts", "&sort=name&page=100")


def fill(site, count):
    site.apply(*(station(f"s{n}", name=f"Street {n % 300}, house {n}") for n in range(count)))
    hours = range(yesterday(), yesterday() + 24)
    for first in range(0, count, 1000):
        site.post(
            *(
                record(hour, circuit=f"s{n}/heating", return_mass_t=10 - (n % 100 == 0))
                for n in range(first, min(first + 1000, count))
                for hour in hours
            )
        )


def timed(work):
    """Milliseconds on the clock, and of this process's own work."""
    began = time.perf_counter(), time.process_time()
    work()
    return 1000 * (time.perf_counter() - began[0]), 1000 * (time.process_time() - began[1])


def measure(client):
    def get(query=""):
        answer = client.get(f"/?span=yesterday{query}")
        assert answer.status_code == 200
        return answer.text

    def wait_for_sums():
        while "Adding up" in get():
            time.sleep(1)

    print("first page: {:.0f} ms ({:.0f} ms of CPU)".format(*timed(get)))
    print("its sums, later by: {:.0f} ms ({:.0f} ms of CPU)".format(*timed(wait_for_sums)))
    for query in _PAGES:
        runs = [timed(lambda query=query: get(query)) for _ in range(7)]
        clock_ms, cpu_ms = map(statistics.median, zip(*runs, strict=True))
        print(f"/{query}: median {clock_ms:.0f} ms ({cpu_ms:.0f} ms of CPU)")


def main(count=10_000):
    with (
        TemporaryDirectory() as folder,
        closing(Database.open(None, Path(folder), create=True)) as database,
    ):
        site = Installation(database)
        fill(site, count)
        measure(Dashboard(site).client("dispatcher"))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
