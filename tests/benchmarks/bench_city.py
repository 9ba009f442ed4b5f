"""The service at a city's size on TimescaleDB, each piece of work against a bare baseline.

It needs HEATBOUND_TEST_DATABASE_URL, mosquitto on PATH, Linux, and 15 GB of disk. Arguments pick
some of the parts: small (1,000 circuits), large (10,000), history and polled.
"""

import os
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.city import mqtt, service, work
from tests.benchmarks.city.history import MONTHS, with_history
from tests.benchmarks.city.polled import polled_town
from tests.benchmarks.city.town import MONTH_H, city_of
from tests.support.broker import Broker

SIZES = {"small": 1000, "large": 10_000}
GOALS = {
    ("POST", "to_sql"): 5,
    ("POST", "COPY"): 0.4,
    ("MQTT live", "paho"): 0.7,
    ("MQTT backlog", "paho"): 0.7,
    ("recompute", "COPY"): 0.35,
    ("totals", "SUM"): 1 / 4,
}
GROWTH_MAX, HISTORY_MAX, MEMORY_MAX_MB = 12, 1.5, 1000


def say(text, is_met=None):
    print(text + {None: "", True: ": met", False: ": NOT MET"}[is_met], flush=True)


def compared(label, timing):
    for baseline, bare_s in timing.baselines_s.items():
        ratio, goal = bare_s / timing.ours_s, GOALS[label, baseline]
        times = f"{timing.ours_s:.3f} s, {baseline} {bare_s:.3f} s"
        say(f"  {label}: {times}; {ratio:.2f} times its rate, goal {goal:g}", ratio >= goal)
    return timing.seconds


def say_bytes(sizes):
    tables = ", ".join(f"{table} {size / 1e6:.2f}" for table, size in sizes.items())
    say(f"  a circuit-year: {sum(sizes.values()) / 1e6:.1f} MB ({tables})")


def measure_city(server_url, size):
    say(f"{size:,} circuits, a month of hourly records")
    with tempfile.TemporaryDirectory() as folder:
        broker = Broker(Path(folder))
        broker.start()
        try:
            with city_of(server_url, size, meters=mqtt.meters(broker, size)) as city:
                seconds = {
                    "POST": compared("POST", work.posting(city)),
                    "recompute": compared("recompute", work.computing(city)),
                    "totals": compared("totals", work.month_totals(city)),
                }
                say_bytes(service.bytes_per_circuit_year(city, MONTH_H))
                live, backlog = mqtt.collecting(city, broker)
                seconds["MQTT live"] = compared("MQTT live", live)
                seconds["MQTT backlog"] = compared("MQTT backlog", backlog)
                if size == SIZES["small"]:
                    measure_service(city)
                for role, peak_mb in city.peaks_mb.items():
                    say(f"  {role}: at most {peak_mb:.0f} MB", peak_mb < MEMORY_MAX_MB)
        finally:
            broker.stop()
    return seconds


def measure_service(city):
    typical_s, longest_s, behind_s = service.alert_delays_s(city, mqtt.END_H)
    say(
        f"  a reading to its alert, at {service.LOAD_PER_S} records a second: median "
        f"{typical_s:.2f} s, at most {longest_s:.2f} s; behind every circuit's: {behind_s:.1f} s"
    )
    one_s, two_s = service.workers_s(city)
    say(f"  one worker {one_s:.1f} s, two {two_s:.1f} s: {one_s / two_s:.2f} times the rate")


def main():
    server_url = os.environ.get("HEATBOUND_TEST_DATABASE_URL")
    if not server_url:
        sys.exit("set HEATBOUND_TEST_DATABASE_URL; `.ci/timescale start` prints one")
    parts = sys.argv[1:] or [*SIZES, "history", "polled"]
    cities = [measure_city(server_url, size) for part, size in SIZES.items() if part in parts]
    if len(cities) == len(SIZES):
        say("Ten times the circuits")
        for label, small_s in cities[0].items():
            growth = cities[1][label] / small_s
            times = f"{small_s:.2f} s, then {cities[1][label]:.2f} s"
            say(f"  {label}: {times}; {growth:.1f} times", growth <= GROWTH_MAX)
    if "history" in parts:
        say(f"{MONTHS[0]} months of history, then {MONTHS[1]}")
        for label, (young_s, old_s) in with_history(server_url).items():
            times = f"{young_s * 1e3:.1f} ms, then {old_s * 1e3:.1f} ms"
            say(f"  {label}: {times}; {old_s / young_s:.2f} times", old_s <= HISTORY_MAX * young_s)
    if "polled" in parts:
        poll_s, sizes = polled_town(server_url)
        say(f"Polled every 15 minutes\n  one new poll: {poll_s * 1e3:.1f} ms")
        say_bytes(sizes)


if __name__ == "__main__":
    main()
