"""CPU time and peak memory of `heatbound import` on 100,000 and on 1,000,000 rows.

The file holds a year of hourly counters for each of many meters, routed by serial number to a
circuit each. The command runs once for each size, on a new SQLite database, and computes the hours.
"""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from heatbound.site.file import write_site_file
from tests.benchmarks.bench_file_reader import HOURS, ZONE, write_archive
from tests.support.commands import PROGRAM

RATIO_MAX, PEAK_MAX_MB = 12, 1000
CIRCUIT = {"scheme": "closed", "instruments": {"meter_class": 2, "flow_upper_m3h": 3.5}}


def write_site(path, serials):
    stations = [
        {"id": serial, "timezone": ZONE.key, "circuits": [{"id": "heating", **CIRCUIT}]}
        for serial in serials
    ]
    meters = [{"id": serial, "circuit": f"{serial}/heating"} for serial in serials]
    path.write_text(write_site_file({"stations": stations, "meters": meters}))


def run(folder, *arguments):
    """The command's last line, its CPU seconds and its peak memory in MB."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("HEATBOUND_")}
    with subprocess.Popen(
        [PROGRAM, *arguments], cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"heatbound {arguments[0]} failed")
    return output.splitlines()[-1], usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def measure(rows):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_archive(folder / "archive.csv", rows)
        write_site(folder / "site.yaml", [str(7000 + n) for n in range(math.ceil(rows / HOURS))])
        run(folder, "apply", "site.yaml")
        receipt, cpu_s, peak_mb = run(folder, "import", "archive.csv")
    print(f"{rows:>9,} rows: {cpu_s:.1f} s of CPU, peak {peak_mb:.0f} MB ({receipt})", flush=True)
    return cpu_s, peak_mb


def main():
    (small_s, _), (large_s, peak_mb) = measure(100_000), measure(1_000_000)
    print(f"ten times the rows take {large_s / small_s:.1f} times as long")
    if large_s > RATIO_MAX * small_s or peak_mb >= PEAK_MAX_MB:
        sys.exit(f"the aim is at most {RATIO_MAX} times, and under {PEAK_MAX_MB} MB")


if __name__ == "__main__":
    main()
