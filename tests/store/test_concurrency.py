"""Ingesters and workers race, and workers die, without a wrong hour."""

import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from sqlalchemy import func, select

from heatbound import store
from heatbound.errors import HeatboundError
from heatbound.operations import recompute
from heatbound.operations.ingest import ingest_json
from heatbound.operations.recompute import Worker
from heatbound.operations.retract import retract
from heatbound.store import schema
from heatbound.store.sql import is_sqlite
from tests.support.site import circuit, record, snapshot, station


class KilledError(Exception):
    pass


def post(database, readings):
    return ingest_json(database, json.dumps({"readings": readings}).encode(), "test")


def test_racing_ingesters_and_dying_workers_leave_every_hour_right(site):
    names = ["a", "b", "c"]
    site.apply(station("block", *map(circuit, names)))
    readings = [
        snapshot(h, circuit=f"block/{n}", heat_total_gj=500 + h * h / 8)
        for n in names
        for h in range(41)
    ]
    done = threading.Event()

    def ingest(seed):
        own = random.Random(seed).sample(readings, len(readings))
        return [post(site.database, own[first : first + 6]) for first in range(0, len(own), 6)]

    def work(seed):
        chance = random.Random(seed)

        def compute_and_maybe_die(transaction):
            for circuit_id in store.stale.waiting_circuits(
                transaction, among_ids=None, but=[], limit=1
            ):
                recompute.recompute(transaction, [circuit_id])
            if chance.random() < 0.2:
                raise KilledError

        while not done.wait(0.01):
            with suppress(KilledError):
                site.database.write(compute_and_maybe_die)

    with ThreadPoolExecutor(6) as pool:
        workers = [pool.submit(work, seed) for seed in range(3)]
        try:
            receipts = [receipt for own in pool.map(ingest, range(3)) for receipt in own]
        finally:
            done.set()
        for worker in workers:
            worker.result()
    site.compute()
    assert sum(receipt.accepted for receipt in receipts) == len(readings)
    assert sum(receipt.duplicates for receipt in receipts) == 2 * len(readings)
    for name in names:
        heat = [hour["heat"]["value"] for hour in site.results(0, 40, circuit=name)]
        assert heat == [(2 * hour + 1) / 8 for hour in range(40)]


def test_of_simultaneous_different_readings_exactly_one_is_accepted(site):
    with ThreadPoolExecutor(4) as pool:
        receipts = list(
            pool.map(lambda t: post(site.database, [record(0, supply_mass_t=t)]), range(1, 5))
        )
    assert sorted((r.accepted, r.conflicts) for r in receipts) == [(0, 1)] * 3 + [(1, 0)]
    site.compute()
    winner = next(mass for mass, receipt in enumerate(receipts, 1) if receipt.accepted)
    assert site.total(0, 1)["supply_mass"]["value"] == winner


def test_a_reading_that_comes_while_its_circuit_is_being_computed_is_not_lost(site):
    site.post(record(0), compute=False)

    def compute_while_another_arrives(transaction):
        (only,) = store.site.circuits(transaction)
        assert recompute.recompute(transaction, [only.id])
        if not is_sqlite(transaction):  # there, the writer simply waits its turn
            site.post(record(1), compute=False)
            assert not Worker(site.database).run_round()

    site.database.write(compute_while_another_arrives)
    site.post(record(1))
    assert site.total(0, 2)["hours"]["measured"] == 2


def test_a_circuit_that_fails_stays_pending_and_holds_up_no_other(site, monkeypatch):
    site.apply(station("other"))
    site.post(record(0), record(0, circuit="other/heating"), compute=False)
    rules = recompute.raise_alerts

    def fail_for_block(transaction, changes):
        assert all(facts.circuit.station.id != "block" for facts, _ in changes)
        rules(transaction, changes)

    monkeypatch.setattr(recompute, "raise_alerts", fail_for_block)
    with pytest.raises(HeatboundError, match="computing its hours failed"):
        Worker(site.database).finish({1, 2})
    block, other = (site.values(0, 1, station=name) for name in ("block", "other"))
    assert (block["pending"], block["periods"][0]["heat"], other["pending"]) == (True, None, False)


def test_a_round_ends_on_time_however_many_circuits_fail(lite, monkeypatch):
    names = [f"s{number}" for number in range(8)]
    lite.apply(*map(station, names))
    lite.post(*(record(0, circuit=f"{name}/heating") for name in names), compute=False)
    attempts, rules = [], recompute.raise_alerts

    def fail_but_for_the_last(transaction, changes):
        attempts.append(changes)
        assert all(facts.circuit.station.id == "s7" for facts, _ in changes)
        rules(transaction, changes)

    monkeypatch.setattr(recompute, "raise_alerts", fail_but_for_the_last)
    monkeypatch.setattr(recompute, "_COMPUTING_S", -1)
    assert Worker(lite.database).run_round()
    assert len(attempts) == 2  # the group, and then its first alone
    lite.compute()
    assert [name for name in names if not lite.values(0, 1, station=name)["pending"]] == ["s7"]


def test_one_new_reading_computes_only_the_hours_near_it(site):
    site.post(*(snapshot(hour, heat_total_gj=400 + hour) for hour in range(500) if hour != 200))
    site.database.write(lambda tx: tx.execute(schema.hours.update().values(traits=-1)))
    site.post(snapshot(200, heat_total_gj=600))
    with site.database.read() as transaction:
        assert 2 <= transaction.scalar(select(func.count()).where(schema.hours.c.traits != -1)) <= 4


def test_years_of_history_are_computed_in_slices_and_a_retraction_deletes_no_reading(site):
    batch = site.post(
        record(0, 24 * 200), snapshot(-24 * 100, heat_total_gj=5), snapshot(0, heat_total_gj=245)
    )["batch"]
    total = site.total(-24 * 100, 24 * 200)
    assert total["hours"] == {"measured": 4800, "interpolated": 2400, "missing": 0}
    assert total["heat"]["value"] == pytest.approx(240 + 4800 * 1.257, rel=1e-3)
    retract(site.database, batch, "test", "the wrong circuit")
    site.compute()
    assert site.total(-24 * 100, 24 * 200)["heat"] is None
    with site.database.read() as transaction:
        assert transaction.scalar(select(func.count()).select_from(schema.readings)) == 3
    assert site.post(record(0, 24 * 200))["accepted"] == 1
