from fastapi import APIRouter

from heatbound.api import examples
from heatbound.api.access import Cursor, Limit, Moment, OwnDb, RawJson, Reader
from heatbound.hours.results import HeatUnit
from heatbound.operations.calculate import Calculation, calculate
from heatbound.operations.paging import Page
from heatbound.operations.stations import StationSettings, list_stations
from heatbound.operations.values import StationTotal, StationValues, station_totals, station_values
from heatbound.site.calendar import Step

router = APIRouter(tags=["values"])

_PERIOD = examples.period()
_STATION = {
    "id": "block-12",
    "name": "Block 12",
    "timezone": "Europe/Moscow",
    "source": "boiler-3",
    "circuits": [{"id": "heating", **examples.CIRCUIT}],
}
_VALUES = {"station": "block-12", "pending": False, "periods": [_PERIOD]}
_TOTAL = {"station": "block-12", "pending": False, "total": _PERIOD}
_CALCULATION_BODY = examples.body(
    {
        "circuit": examples.schema_of("CircuitSettings"),
        "readings": {"type": "array", "items": examples.schema_of("Record")},
    },
    examples.CALCULATION,
)


@router.get("/stations", responses=examples.answer({"items": [_STATION], "next": None}))
def get_stations(
    _: Reader, database: OwnDb, cursor: Cursor = None, limit: Limit = 100
) -> Page[StationSettings]:
    """The stations, each with its circuits' settings in force."""
    return list_stations(database, cursor, limit)


@router.get("/stations/{station}/values", responses=examples.answer(_VALUES))
def get_station_values(
    _: Reader,
    database: OwnDb,
    station: str,
    start: Moment,
    end: Moment,
    step: Step = "total",
    unit: HeatUnit = "GJ",
) -> StationValues:
    """Heat and mass with their bounds, by the station's own hours, days or months.

    `end` is exclusive. A bound assumes instruments within their limits and in their rated
    conditions, and no leak smaller than the tolerance.
    """
    return station_values(database, station, start, end, step, unit)


@router.get("/values", responses=examples.answer({"items": [_TOTAL], "next": None}))
def get_values(
    _: Reader,
    database: OwnDb,
    start: Moment,
    end: Moment,
    unit: HeatUnit = "GJ",
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Page[StationTotal]:
    """Every station's total, for a billing run. Check `pending` and `complete` before billing."""
    return station_totals(database, start, end, unit, cursor, limit)


@router.post(
    "/calculate", openapi_extra=_CALCULATION_BODY, responses=examples.answer(examples.calculation())
)
def post_calculate(_: Reader, body: RawJson, unit: HeatUnit = "GJ") -> Calculation:
    """Figures for the given records: one period each, and their total. Nothing is stored."""
    return calculate(body, unit)
