"""Time and peak memory to read a CSV of 100,000 and of 1,000,000 rows, without storing it.

The file holds a year of hourly counters for each of many meters, in local time. Each run has a
process of its own and builds every reading; the median of three runs is shown.
"""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from pathlib import Path
from zoneinfo import ZoneInfo

from heatbound_collectors.files import ImportOptions, read_archive

ZONE = ZoneInfo("Europe/Tallinn")
HOURS, RUNS = 8760, 3


def write_archive(path, rows):
    first = datetime(2025, 1, 1, tzinfo=UTC)
    stamps = [f"{(first + timedelta(hours=n)).astimezone(ZONE):%d.%m.%Y %R}" for n in range(HOURS)]
    with path.open("w", encoding="utf-8") as file:
        file.write("Meter;Time;Energy, MWh;Volume, m3;Flow, l/h;Power, kW;t1;t2;Hours\n")
        for row in range(rows):
            meter, hour = divmod(row, HOURS)
            figures = (
                f"{meter + hour * 0.0688:.3f};{meter + hour * 2:.2f};{1990 + row % 20};"
                f"{68 + row % 17 / 10:.1f};{69.5 + row % 99 / 100:.2f};{39.5 + row % 97 / 100:.2f}"
            )
            file.write(f"{7000 + meter};{stamps[hour]};{figures.replace('.', ',')};{hour}\n")


def measure(path):
    started = time.process_time()
    tables = read_archive(path, ImportOptions(), lambda serial: ZONE)
    checked = time.process_time()
    count = sum(1 for table in tables for _ in table.readings())
    peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return count, checked - started, time.process_time() - started, peak_mib


def main():
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "archive.csv"
        for rows in (100_000, 1_000_000):
            write_archive(path, rows)
            with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
                runs = list(pool.map(measure, [path] * RUNS))
            count, checking_s, total_s, peak_mib = sorted(runs, key=lambda run: run[2])[RUNS // 2]
            seconds.append(total_s)
            print(
                f"{count:>9,} readings: {total_s:.1f} s of CPU ({checking_s:.1f} s before the "
                f"first), peak {peak_mib:.0f} MiB"
            )
    print(f"ten times the rows take {seconds[1] / seconds[0]:.1f} times as long")


if __name__ == "__main__":
    main()
