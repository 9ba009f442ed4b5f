"""Periods that are read from the stored days equal those that are added up from the hours."""

import random
import zlib
from contextlib import closing
from datetime import datetime
from importlib import import_module
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations

from heatbound import store
from heatbound.hours.clock import HOUR_US, from_us, to_us
from heatbound.hours.periods import circuit_results
from heatbound.hours.shares import SOURCE
from heatbound.hours.sums import RUN, columns_of
from heatbound.hours.table import METHODS, TERMS
from heatbound.operations.values import periods
from heatbound_collectors.parsing import EARLIEST, LATEST
from heatbound_collectors.reading import PIPES
from tests.support.faulty_meter import HOURS, INSTRUMENTS, FaultyMeter
from tests.support.site import START, Installation, at, circuit, record, station


def assert_same_as_from_hours(site, edges_h):
    edges_us = to_us(START) + np.array(edges_h) * HOUR_US
    with site.database.read() as transaction:
        (only,) = store.site.circuits(transaction, ["block"])
        hours = store.hours.load(transaction, only.id, EARLIEST, LATEST)
        served = periods(transaction, only.station, [only], list(map(from_us, edges_us)), "GJ")
    results = [period.circuits["heating"] for period in served]
    assert results == circuit_results(hours, edges_us, zone=only.station.zone)
    return results


@pytest.mark.parametrize("seed", range(3))
def test_any_range_is_the_same_to_the_last_bit(database, seed):
    site, chance, readings = Installation(database), random.Random(seed), FaultyMeter(seed).readings
    site.apply(station("block", circuit(instruments=INSTRUMENTS)))
    chance.shuffle(readings)
    for part in range(4):
        site.post(*readings[part::4])
    site.apply(station("block", circuit(instruments=INSTRUMENTS, method="gum")), since=at(31))
    site.compute()
    assert_same_as_from_hours(site, range(-24, HOURS + 48, 24))
    for count in (2, 2, 2, 3, 5, 9):
        assert_same_as_from_hours(site, sorted(chance.sample(range(-30, HOURS + 30), count)))


def test_a_leak_counts_whole_only_in_a_period_that_is_beyond_its_tolerance(site):
    site.post(*(record(hour, return_mass_t=9 if hour < 6 else 9.95) for hour in range(240)))
    (day,), (whole,) = (assert_same_as_from_hours(site, [0, end]) for end in (24, 240))
    assert day.drawn_mass.bias == pytest.approx(-(6 + 18 * 0.05))
    assert whole.drawn_mass.bias == pytest.approx(-6)


def test_a_later_hour_shows_yesterdays_sensor_to_be_stuck(site):
    site.post(*(record(hour, return_temp_c=50 + hour / 7) for hour in range(23, 46)))
    assert "stuck_sensor" not in site.total(0, 24)["flags"]
    site.post(record(46, return_temp_c=58))
    assert "stuck_sensor" in site.total(0, 24)["flags"]
    assert "stuck_sensor" in site.total(30, 31)["flags"]


def test_days_follow_a_new_time_zone(site):
    site.post(*(record(hour, supply_temp_c=80 + hour / 9) for hour in range(24 * 100)))
    before = site.total(-48, 24 * 102)["heat"]["value"]
    site.apply(station(timezone="America/Los_Angeles"), since="always")
    site.compute()
    assert site.total(-48, 24 * 102)["heat"]["value"] == pytest.approx(before, rel=1e-12)
    days = site.results("2026-03-07", "2026-03-10", "day")
    assert [day["hours"]["measured"] for day in days] == [24, 23, 24]


def test_an_upgrade_makes_the_days_and_leaves_old_alerts_alone(site):
    old_leak = [record(hour, return_mass_t=9) for hour in range(30)]
    site.post(record(-24 * 100), *old_leak, *(record(hour) for hour in range(30, 200)))
    site.apply(station("block", circuit(alerts={"disabled": ["leak"]})), since=at(190))
    site.compute()
    total, leaks = site.total(-24 * 100, 200), site.alerts("leak")
    assert [leak["withdrawn"] for leak in leaks] == [False]

    def upgrade(transaction):
        transaction.exec_driver_sql("DROP TABLE days")
        with Operations.context(MigrationContext.configure(transaction)):
            import_module("heatbound_migrations.versions.0006_days").upgrade()

    site.database.write(upgrade)
    assert site.values(0, 24)["pending"]
    site.post(*(record(hour, return_mass_t=11) for hour in range(200, 230)))
    assert (site.total(-24 * 100, 200), site.alerts("leak")) == (total, leaks)
    assert site.alerts("reverse_imbalance")  # what came meanwhile is judged


def test_a_billing_run_gives_each_station_its_own_total(new_sqlite):
    zones = ["Europe/Moscow", "Asia/Kolkata", "Europe/Moscow", "Europe/Tallinn"]
    with closing(new_sqlite()) as database:
        site = Installation(database)
        site.apply(
            *(station(f"s{n}", circuit(), circuit("b"), timezone=z) for n, z in enumerate(zones))
        )
        for n, zone in enumerate(zones[:3]):
            first_h = (datetime(2026, 1, 15, tzinfo=ZoneInfo(zone)) - START).total_seconds() / 3600
            hours = [first_h + hour for hour in range(-5, 40 + n)]
            site.post(*(record(h, circuit=f"s{n}/heating", supply_temp_c=80 + n) for h in hours))
        site.post(record(0, circuit="s2/b"), compute=False)
        totals = site.get("/v1/values", start="2026-01-15", end="2026-01-17")["items"]
        for n, total in enumerate(totals):
            own = site.values("2026-01-15", "2026-01-17", station=f"s{n}")
            assert total == {"station": f"s{n}", "pending": n == 2, "total": own["periods"][0]}
    measured = [total["total"]["circuits"]["heating"]["hours"]["measured"] for total in totals]
    assert measured == [40, 41, 42, 0]


def test_the_stored_layouts_change_only_with_a_migration():
    figures = list(columns_of(np.empty(0, RUN)))
    layout = RUN.descr, figures, METHODS, SOURCE.descr, list(TERMS), PIPES
    assert zlib.crc32(repr(layout).encode()) == 3392363780, "empty `days` and mark all hours stale"
