"""The engine with no database: readings in, results out."""

import json

import numpy as np

from heatbound.hours.clock import HOUR_US, to_us
from heatbound.hours.compute import compute_hours
from heatbound.hours.facts import Facts
from heatbound.hours.identity import InForce
from heatbound.hours.periods import circuit_results
from heatbound.operations.calculate import calculate
from heatbound.site.circuit import CircuitSettings
from heatbound.site.timeline import Version
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import reading_from
from tests.support.site import INSTRUMENTS, START


def settings(**given):
    return {"scheme": "closed", "instruments": INSTRUMENTS, **given}


def calculated(*readings, **given):
    body = json.dumps({"circuit": settings(**given), "readings": readings})
    return calculate(body.encode()).total


class Engine:
    def __init__(self, readings, *, hours=100, meters=(), notes=(), **given):
        facts = Facts(
            (Version(None, CircuitSettings.model_validate(settings(**given))),),
            [InForce(reading_from(reading)) for reading in readings],
            {m["id"]: Meter.model_validate({"circuit": "block/heating", **m}) for m in meters},
            notes,
        )
        self.hours = compute_hours(facts, self._edges(range(hours + 1)))

    @staticmethod
    def _edges(hours):
        return np.array([to_us(START) + hour * HOUR_US for hour in hours])

    def between(self, *edges):
        return circuit_results(self.hours, self._edges(edges))

    def total(self, start, end):
        return self.between(start, end)[0]

    def each_hour(self, start, end):
        return self.between(*range(start, end + 1))

    def heat_by_hour(self, start, end):
        return [hour.heat and round(hour.heat.value, 9) for hour in self.each_hour(start, end)]
