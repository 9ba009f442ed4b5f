import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatbound import store
from heatbound.hours.table import FLOAT_COLUMNS
from heatbound.operations.retract import retract
from heatbound_collectors.parsing import EARLIEST, LATEST
from tests.support.faulty_meter import HOURS, INSTRUMENTS, WRAPS_AT, FaultyMeter
from tests.support.pure import Engine
from tests.support.site import Installation, circuit, record, snapshot, station

METERS = [{"id": "A", "wraps_at": {"heat_total_gj": WRAPS_AT}}]


@pytest.mark.parametrize("seed", range(40))
def test_the_truth_is_within_the_bound(seed):
    meter = FaultyMeter(seed)
    computed = Engine(meter.readings, instruments=INSTRUMENTS, meters=METERS)
    checked = 0
    for length in (1, 5, 24, HOURS - 2):
        edges = range(0, HOURS + 1, length)
        for start, result in zip(edges, computed.between(*edges), strict=False):
            true_gj = meter.true_gj[start + length] - meter.true_gj[start]
            if result.heat and result.heat.bound is not None:
                assert result.heat.lower <= true_gj, (start, length)
                assert result.hours.missing or true_gj <= result.heat.upper, (start, length)
                checked += not result.hours.missing
    assert checked > HOURS / 2


def stored_hours(installation):
    with installation.database.read() as transaction:
        (only,) = store.site.circuits(transaction)
        return store.hours.load(transaction, only.id, EARLIEST, LATEST)


def assert_same_hours(first, second):
    for name in ("start_us", "flags", "traits", "method"):
        assert first.rows[name].tolist() == second.rows[name].tolist(), name
    for name in FLOAT_COLUMNS:
        np.testing.assert_allclose(first.rows[name], second.rows[name], 1e-9, 1e-9, err_msg=name)
    for name in ("start_us", "source_start_us", "source_h", "amount"):
        np.testing.assert_allclose(
            np.sort(first.shares[name]), np.sort(second.shares[name]), 1e-9, 1e-9
        )


def installed(database):
    installation = Installation(database)
    meters = [{"circuit": "block/heating", **meter} for meter in METERS]
    installation.apply(station("block", circuit(instruments=INSTRUMENTS)), meters=meters)
    return installation


def post_piecemeal(installation, readings, chance, batches):
    """Mostly in order, as live data comes, with some readings very late and some sent twice."""
    late = chance.choice([0.05, 0.3, 1])
    keys = {
        id(r): chance.random() if chance.random() < late else i / len(readings)
        for i, r in enumerate(readings)
    }
    shuffled = sorted(readings, key=lambda reading: keys[id(reading)]) + chance.sample(readings, 1)
    cuts = sorted(chance.sample(range(1, len(shuffled)), min(batches, len(shuffled) - 1)))
    for start, end in zip([0, *cuts], [*cuts, None], strict=True):
        installation.post(*shuffled[start:end], compute=chance.random() < 0.8)
    installation.compute()


@pytest.mark.parametrize("seed", range(3))
def test_order_and_batching_of_arrival_change_nothing(database, new_sqlite, seed):
    readings, chance = FaultyMeter(seed).readings, random.Random(seed)
    at_once, piecemeal = installed(new_sqlite()), installed(database)
    at_once.post(*readings)
    *most, a, b, c, d = chance.sample(readings, len(readings))
    post_piecemeal(piecemeal, [reading for reading in readings if reading in most], chance, 8)
    for reading in (a, b, c, d):
        piecemeal.post(reading)
    assert_same_hours(stored_hours(piecemeal), stored_hours(at_once))


counts = st.sampled_from([0, 0, 0.5, 90_000, None, "true", "true", "true", "true"])


@settings(max_examples=8)
@given(st.lists(counts, min_size=3, max_size=40), st.randoms(use_true_random=True))
def test_any_counter_gives_the_same_hours_piecemeal_and_after_a_retraction(
    new_sqlite, values, chance
):
    readings = [
        snapshot(
            1.3 * index,
            heat_total_gj=400 + index if value == "true" else value,
            supply_temp_c=chance.choice([None, 90, 999]),
        )
        for index, value in enumerate(values)
    ]
    at_once, piecemeal = installed(new_sqlite()), installed(new_sqlite())
    at_once.post(*readings)
    mistake = piecemeal.post(
        snapshot(chance.randrange(-5, 60) + 0.01, heat_total_gj=410), record(7, 30)
    )
    post_piecemeal(piecemeal, readings, chance, 6)
    retract(piecemeal.database, mistake["batch"], "test", "a mistake")
    piecemeal.compute()
    assert_same_hours(stored_hours(piecemeal), stored_hours(at_once))
