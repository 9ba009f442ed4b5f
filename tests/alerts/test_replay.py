"""Live and replayed data give the same alerts."""

import math
import random
from contextlib import closing

import numpy as np
import pytest
from pytest import approx

from heatbound import store
from tests.alerts.simulation import Simulator
from tests.alerts.support import essence, leaking
from tests.support.site import Installation, circuit, station

SETTINGS = {"low_delta_t_k": 15, "return_schedule_c": {60: 68}, "bound_limit_percent": 2.9}
DAYS = 64


def _eventful(seed, record_h):
    """A shift that a leak interrupts, a long leak, water getting in, faults and a gap."""
    simulator = Simulator(flows_t_h=(10, 11), record_h=record_h)
    supply_t, return_t = simulator.masses(seed, DAYS * 24)
    day = np.arange(supply_t.size) * record_h / 24
    losses = [(12, 36, 0.05), (24, 25, 0.5), (44, 52, 0.6), (54, 55, -0.6), (59, DAYS, 0.06)]
    for first, last, rate_t_h in losses:
        return_t -= rate_t_h * record_h * ((day >= first) & (day < last))
    readings = simulator.records(supply_t, return_t.round(2))
    for place, reading in enumerate(readings):
        reading["supply_temp_c"] = 90 + math.sin(place) - 22 * (3 <= day[place] < 6)
        reading["return_temp_c"] = 75.0 if 38 <= day[place] < 41 else 60 + math.cos(place)
        reading |= {"faults": ["E1"]} if 8 <= day[place] < 9 else {}
    return [reading for reading, own in zip(readings, day, strict=True) if not 47 <= own < 48]


def _alerts_from(database, batches):
    with closing(database):
        site = Installation(database)
        site.apply(station("block", circuit(alerts=SETTINGS)))
        for batch in batches:
            site.post(*batch)
        return essence(site)


@pytest.mark.parametrize("seed, record_h, most", [(1, 1, 200), (3, 24, 8)])
def test_order_and_batching_change_nothing(new_sqlite, seed, record_h, most):
    readings, chance, batches = _eventful(seed, record_h), random.Random(seed), []
    replayed = _alerts_from(new_sqlite(), [readings])
    kinds = {kind for (kind, *_), _ in replayed}
    assert kinds >= {"leak", "imbalance_shift", "reverse_imbalance", "device_fault", "low_delta_t"}
    while readings:
        size = chance.randint(1, most)
        batches.append(readings[:size])
        del readings[:size]
    for arrival in (batches, chance.sample(batches, len(batches))):
        live = _alerts_from(new_sqlite(), arrival)
        assert [span for span, _ in live] == [span for span, _ in replayed]
        for (_, evidence), (_, expected) in zip(live, replayed, strict=True):
            assert evidence == approx(expected, abs=2e-6)


@pytest.mark.parametrize("percent", [0, 0.6, 5])
def test_one_new_hour_reads_only_the_last_weeks(lite, monkeypatch, percent):
    lite.post(*(leaking(hour, percent=percent * (hour >= 300)) for hour in range(2400)))
    read, sizes = store.hours.rows, []

    def counted(*arguments):
        rows = read(*arguments)
        sizes.append(rows["start_us"].size)
        return rows

    monkeypatch.setattr(store.hours, "rows", counted)
    lite.post(leaking(2400, percent=percent))
    assert max(sizes) < 40 * 24
    assert [a["evidence"]["hours"] for a in lite.alerts()] == [2101] * (percent > 0)
