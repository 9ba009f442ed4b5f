"""The same small pieces of work on two towns, one with ten times the other's history."""

from statistics import median

from heatbound.operations.recompute import Worker
from tests.benchmarks.city.town import MONTH_H, body, city_of, fill, name, post, records, timed
from tests.benchmarks.city.work import MONTH

CIRCUITS = 50
MONTHS = 2, 20
ROUNDS = 9


def _compute(town):
    worker = Worker(town.database)
    while worker.run_round():
        pass


def _new_hour(town, api, hour):
    post(api, body(records(range(CIRCUITS), [hour])), CIRCUITS)
    _compute(town)


def _months(api):
    for number in range(CIRCUITS):
        answer = api.get(f"/v1/stations/{name(number)}/values", params={**MONTH, "step": "day"})
        assert len(answer.json()["periods"]) == 31


def with_history(server_url):
    """For each piece of work, one circuit's seconds in the younger town and in the older."""
    with (
        city_of(server_url, CIRCUITS) as young,
        city_of(server_url, CIRCUITS) as old,
        young.running("api") as young_api,
        old.running("api") as old_api,
    ):
        towns = [(young, young_api), (old, old_api)]
        for (town, api), months in zip(towns, MONTHS, strict=True):
            fill(api, range(CIRCUITS), range((1 - months) * MONTH_H, MONTH_H))
            _compute(town)
            town.settle()
        rounds = {
            "one new hour": [
                [timed(_new_hour, *town, MONTH_H + n) for town in towns] for n in range(ROUNDS)
            ],
            "one station's month": [
                [timed(_months, api) for _, api in towns] for _ in range(ROUNDS)
            ],
        }
    return {
        work: [median(seconds) / CIRCUITS for seconds in zip(*own, strict=True)]
        for work, own in rounds.items()
    }
