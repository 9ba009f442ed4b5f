from typing import Annotated, Any

from fastapi import APIRouter, Query

from heatbound.api import examples
from heatbound.api.access import Moment, OwnDb, Reader
from heatbound.explain.assumptions import ALWAYS
from heatbound.explain.model import Explanation, Figure
from heatbound.explain.words import TERM_MEANINGS
from heatbound.hours.results import HeatUnit
from heatbound.operations.explain import READINGS_MAX, explain

router = APIRouter(tags=["explain"])


def _example() -> dict[str, Any]:
    """Shortened: its stretches, inputs and advice are left out."""
    period = examples.period()
    result = period["circuits"]["heating"]
    term = {"name": "closed", "method": "gost-8.728", "size": result["heat"]["bound"]}
    reading = {
        "reading": examples.RECORD,
        "position": "inside",
        "set_aside": [],
        "in_service": True,
    }
    delivery: dict[str, Any] = {"batch": 17, "origin": None, "state": "in_force", "differs": {}}
    batch = {"id": 17, "received_at": period["end"], "actor": "key gateway", "source": "http"}
    circuit = {
        "circuit": "heating",
        "result": result,
        "terms": [term | {"share_percent": 100, "meaning": TERM_MEANINGS["closed"]}],
        "bias": None,
        "assumptions": [{"kind": "instruments", "text": ALWAYS}],
        "readings_count": 1,
        "notable_count": 0,
        "readings": [reading | {"deliveries": [delivery]}],
        "batches": [batch | {"replaces": False, "reason": None, "retracted": None}],
        **{name: [] for name in ("flags", "stretches", "inputs", "notes", "advice")},
    }
    return {
        "station": "block-12",
        "start": period["start"],
        "end": period["end"],
        "figure": "heat",
        "pending": False,
        "totals": [],
        "circuits": [circuit],
    }


@router.get("/stations/{station}/explain", responses=examples.answer(_example()))
def get_explanation(
    _: Reader,
    database: OwnDb,
    station: str,
    start: Moment,
    end: Moment,
    circuit: Annotated[
        str | None, Query(description="Without it, every circuit and the station's total")
    ] = None,
    figure: Figure = "heat",
    unit: HeatUnit = "GJ",
    readings: Annotated[
        int, Query(ge=0, le=READINGS_MAX, description="The most to list for each circuit")
    ] = 1000,
) -> Explanation:
    """A served figure's origin, and what its bound would be with other instruments.

    The figures are those of the values route with `step=total`. The range is at most a year.
    """
    return explain(database, (station, circuit), (start, end), figure, unit, readings)
