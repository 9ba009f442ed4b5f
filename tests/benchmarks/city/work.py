"""Each piece of work on a city, timed in turn with its baseline."""

import signal
import time
from contextlib import closing
from statistics import median
from typing import NamedTuple

from tests.benchmarks.city import bare
from tests.benchmarks.city.town import BATCH, MONTH_H, body, post, records, stamp, timed

ROUNDS = 7
SLICES = 5
MONTH = {"start": stamp(0), "end": stamp(MONTH_H)}


class Timing(NamedTuple):
    seconds: float  # of the whole work, which grows with the city
    ours_s: float  # of what is compared
    baselines_s: dict[str, float]


def posting(city):
    """The whole month in batches of 20,000. Some are also stored by each baseline."""
    numbers, step, ours, by_copy, by_pandas = range(city.size), BATCH // city.size, [], [], []
    firsts = range(0, MONTH_H, step)
    compared = firsts[1 :: len(firsts) // ROUNDS][:ROUNDS]
    with city.running("api") as api, closing(bare.Loaders(city)) as loaders:
        seconds = 0
        for first in firsts:
            readings = records(numbers, range(first, min(first + step, MONTH_H)))
            took_s = timed(post, api, body(readings), len(readings))
            seconds += took_s
            if first in compared:
                ours.append(took_s)
                by_copy.append(loaders.copy_s(readings))
                by_pandas.append(loaders.pandas_s(readings))
    return Timing(seconds, median(ours), {"to_sql": median(by_pandas), "COPY": median(by_copy)})


def computing(city):
    """One worker, alert rules included. After each fifth it is paused for the baseline's."""
    city.settle()
    left, ours_s, bare_s, done = "SELECT count(DISTINCT circuit_id) FROM stale", 0, 0, set()
    with city.running("worker") as worker:
        for part in reversed(range(SLICES)):
            began = time.perf_counter()
            while (waiting := city.one(left) - city.size * part // SLICES) > 0:
                time.sleep(min(0.05 + waiting * 0.005, 2))  # asking costs the server time too
            ours_s += time.perf_counter() - began
            worker.process.send_signal(signal.SIGSTOP)
            try:
                rows = city.connection.execute("SELECT DISTINCT circuit_id FROM days")
                fresh = sorted({key for (key,) in rows} - done)
                bare_s += bare.readings_out_hours_in_s(city, fresh)
                done.update(fresh)
            finally:
                worker.process.send_signal(signal.SIGCONT)
    assert len(done) == city.size
    return Timing(ours_s, ours_s, {"COPY": bare_s})


def month_totals(city):
    """`GET /v1/values`, page after page, until the last byte has come."""

    def fetch(api):
        cursor, seconds, count = {}, 0, 0
        while True:
            began = time.perf_counter()
            answer = api.get("/v1/values", params={**MONTH, "limit": 1000, **cursor})
            seconds += time.perf_counter() - began
            page = answer.json()
            count += sum(i["total"]["complete"] and not i["pending"] for i in page["items"])
            if not page["next"]:
                assert count == city.size
                return seconds
            cursor = {"cursor": page["next"]}

    city.settle()
    with city.running("api") as api:
        rounds = [(fetch(api), bare.sum_s(city)) for _ in range(ROUNDS + 1)][1:]
    ours_s, bare_s = map(median, zip(*rounds, strict=True))
    return Timing(ours_s, ours_s, {"SUM": bare_s})
