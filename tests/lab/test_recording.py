import pytest

from heatbound import store
from heatbound.errors import ConflictError, InputError, NotFoundError
from heatbound.lab.verification.bench import read_bench
from heatbound.lab.verification.procedure import plan_for
from heatbound.lab.verification.verdict import verify
from heatbound.operations.verification import history, record
from tests.lab.support import cells, write
from tests.support.site import at, circuit, station
from tests.support.site import record as reading

METER = {"id": "00412345", "circuit": "block/heating", "verified": "2022-01-15"}


@pytest.fixture
def submit(site, tmp_path):
    """The meter's verification ran out on 15 January 2026, at hour 0."""
    site.apply(meters=[METER])
    site.post(*(reading(hour) for hour in range(-24, 48)))

    def submitted(**details):
        bench = read_bench(write(tmp_path / "bench.csv", cells(**details)))
        protocol = verify(bench.details, bench.runs, plan_for(bench.details.model))
        return record(site.database, protocol, "test")

    return submitted


def expired_hours(site):
    site.compute()
    hours = enumerate(site.results(-24, 48), -24)
    return [hour for hour, result in hours if "verification_expired" in result["flags"]]


def revision(site):
    with site.database.read() as transaction:
        return store.site.revision(transaction)


def test_a_pass_ends_the_flag_at_the_stations_midnight(site, submit):
    assert expired_hours(site) == list(range(48))
    before = revision(site)
    assert str(submit(date="2026-01-16").next_due) == "2030-01-16"
    assert site.values(-24, 48)["pending"]
    assert revision(site) > before
    assert expired_hours(site) == list(range(24))

    site.apply(meters=[METER | {"wraps_at": 1000}])
    assert expired_hours(site) == list(range(24))


def test_a_failure_is_kept_and_renews_nothing(site, submit):
    assert str(submit(tightness="failed").next_due) == "2026-01-15"
    assert [entry.passed for entry in history(site.database, METER["id"])] == [False]
    assert expired_hours(site) == list(range(48))


def test_a_protocol_is_recorded_once_and_never_altered(site, submit):
    assert [submit().is_new, submit().is_new] == [True, False]
    with pytest.raises(ConflictError, match="a new number"):
        submit(tightness="failed")
    assert len(history(site.database, METER["id"])) == 1


def test_what_cannot_be_recorded(site, submit):
    with pytest.raises(InputError, match="incomplete"):
        submit(trial=None)
    with pytest.raises(InputError, match="in the future"):
        submit(date="2089-01-01")
    with pytest.raises(NotFoundError, match='no meter "412345"'):
        submit(serial="412345")
    assert history(site.database, METER["id"]) == []


def test_a_pass_does_not_judge_past_alerts_by_todays_settings(site, submit):
    site.post(*(reading(hour, return_mass_t=8 if hour < 52 else 10) for hour in range(48, 120)))
    site.apply(station("block", circuit(alerts={"disabled": ["leak"]})), since=at(110))
    site.compute()
    before = site.alerts("leak")
    submit()
    site.compute()
    assert site.alerts("leak") == before != []
