"""What a running installation feels like: alerts under load, more workers, and disk."""

import time
from contextlib import ExitStack
from itertools import count
from statistics import median

from tests.benchmarks.city.town import MONTH_H, body, moment, name, post, records, timed

LOAD_PER_S = 20
YEAR_H = 8760
_REMARKED = 300


def _alert_s(api, number, hour, while_waiting=lambda: None):
    began = time.perf_counter()
    post(api, body(records([number], [hour], leak_share=0.2)), 1)
    while not any(
        alert["kind"] == "leak"
        for alert in api.get("/v1/alerts", params={"station": name(number)}).json()["items"]
    ):
        while_waiting()
        time.sleep(0.02)
    return time.perf_counter() - began


def alert_delays_s(city, hour):
    """From a leaking record's POST until its alert is served, with one worker."""
    leaking, others = range(20), range(21, city.size)
    load = ((number, later) for later in count(hour) for number in others)
    with city.running("api") as api, city.running("worker"):
        city.wait_until_computed()
        due, steady = time.perf_counter(), []

        def keep_up_the_load():
            nonlocal due
            if due < time.perf_counter():
                number, later = next(load)
                post(api, body(records([number], [later])), 1)
                due += 1 / LOAD_PER_S

        for number in leaking:
            pause_until = time.perf_counter() + 0.7
            while time.perf_counter() < pause_until:
                keep_up_the_load()
                time.sleep(0.01)
            steady.append(_alert_s(api, number, hour, keep_up_the_load))
        city.wait_until_computed()
        post(api, body(records(others, [next(load)[1] + 1])), len(others))
        behind_all_s = _alert_s(api, 20, hour)
    return median(steady), max(steady), behind_all_s


def workers_s(city):
    """The time to compute the month of some circuits again, by one worker and by two."""

    def again():
        city.connection.execute(
            "INSERT INTO stale (circuit_id, start_at, end_at, cause) "
            "SELECT id, %s, %s, 'hours' FROM circuits ORDER BY id DESC LIMIT %s",
            [moment(0), moment(MONTH_H), _REMARKED],
        )
        city.wait_until_computed()

    seconds = {1: [], 2: []}
    for number in (1, 2, 1, 2):
        city.settle()
        with ExitStack() as workers:
            for _ in range(number):
                workers.enter_context(city.running("worker"))
            seconds[number].append(timed(again))
    return min(seconds[1]), min(seconds[2])


def bytes_per_circuit_year(city, hours):
    """Each table with its indexes, for those that grow with time."""
    sizes = {
        table: city.one(f"SELECT hypertable_size('{table}')")
        for table in ("readings", "hours", "hour_shares")
    }
    for table in ("days", "computed_days", "batches", "batch_spans", "messages"):
        sizes[table] = city.one(f"SELECT pg_total_relation_size('{table}')")
    return {table: size / city.size * YEAR_H / hours for table, size in sizes.items()}
