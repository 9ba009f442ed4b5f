"""Whether live meters keep their schedule: 1,000 meters behind 50 gateways, a tenth of them dead.

A real `heatbound serve` polls simulated M-Bus segments that give each byte its time at 2400 baud,
with the default timeouts and retries. The delays are those of the stored readings. It uses
TimescaleDB if HEATBOUND_TEST_DATABASE_URL is set, and else SQLite.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from heatbound.store.database import Database
from heatbound_collectors.mbus.simulator import Segment, SimulatedMeter
from tests.support.commands import PROGRAM
from tests.support.postgresql import scratch_database
from tests.support.site import Installation, circuit, station

GATEWAYS, METERS_EACH, DEAD_EVERY = 50, 20, 10


def values():
    hours = time.time() / 3600 % 10_000
    counters = {"heat_total_gj": 1.25 * hours, "volume_total_m3": 10.3 * hours}
    return counters | {"flow_m3h": 10.3, "power_kw": 347, "supply_temp_c": 90, "return_temp_c": 60}


def build_site(site, resources, every_s):
    """Returns the live meters' circuits."""
    stations, entries, live = [], [], []
    for gateway in range(GATEWAYS):
        meters = [
            SimulatedMeter(f"{gateway + 1}{n:03}", n + 1, values, (n + gateway) % DEAD_EVERY == 0)
            for n in range(METERS_EACH)
        ]
        url = resources.enter_context(Segment(meters, baud=2400).serve_tcp())
        stations.append(station(f"g{gateway}", *(circuit(meter.id) for meter in meters)))
        for meter in meters:
            path, link = f"g{gateway}/{meter.id}", {"url": url, "address": meter.address}
            entries.append({"id": meter.id, "circuit": path, "every": f"{every_s}s", "mbus": link})
            live += [] if meter.silent else [path]
    site.apply(*stations, meters=entries)
    return live


def collect(url, folder, every_s, rounds):
    """Returns the time of the first measured round, and the share of a core that it all took."""
    environment = {"HEATBOUND_DATABASE_URL": url or "", "HEATBOUND_LOG_LEVEL": "ERROR"}
    environment["HEATBOUND_DATA_DIR"] = str(folder)
    began_s = time.time()
    server = subprocess.Popen([PROGRAM, "serve", "--port", "0"], env=os.environ | environment)
    try:
        # The round at start-up is off the clock's grid, and finds out who is dead.
        first_s = ((began_s + 25) // every_s + 1) * every_s
        time.sleep(first_s + rounds * every_s - 1 - time.time())
    finally:
        server.terminate()
        server.wait()
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return first_s, (usage.ru_utime + usage.ru_stime) / (time.time() - began_s)


def delays_s(site, live, first_s, every_s, rounds):
    """For each live meter and round, how long after the round's start it was read."""
    found = np.full((len(live), rounds), np.nan)
    for row, path in enumerate(live):
        for reading in site.get("/v1/readings", circuit=path)["items"]:
            moment = np.datetime64(reading["time"].removesuffix("Z"), "ms")
            number, delay_s = divmod(moment.astype(int) / 1000 - first_s, every_s)
            if 0 <= number < rounds:
                found[row, int(number)] = delay_s
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=30, help="seconds between polls")
    parser.add_argument("--rounds", type=int, default=4)
    options = parser.parse_args()
    with ExitStack() as resources:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory()))
        server = os.environ.get("HEATBOUND_TEST_DATABASE_URL")
        url = resources.enter_context(scratch_database(server)) if server else None
        site = Installation(
            resources.enter_context(closing(Database.open(url, folder, create=True)))
        )
        live = build_site(site, resources, options.every)
        first_s, cores = collect(url, folder, options.every, options.rounds)
        found = delays_s(site, live, first_s, options.every, options.rounds)
        states = site.get("/v1/meters", limit=1000)["items"]
    missed = int(np.isnan(found).sum())
    jitter_s = np.abs(np.diff(found))
    print(f"{len(live)} live meters of {len(states)} on {'TimescaleDB' if url else 'SQLite'}")
    print(f"shown as failing: {sum(state['status'] == 'failing' for state in states)}")
    print(f"polls stored: {found.size - missed} of {found.size}, one every {options.every} s")
    for name, times_s in (("after the round's start", found), ("error of the interval", jitter_s)):
        print(f"{name}: median {np.nanmedian(times_s):.2f} s, most {np.nanmax(times_s):.2f} s")
    print(f"the whole service took {cores:.0%} of one core")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
