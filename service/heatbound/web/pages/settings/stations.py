"""The list of stations, a station's own settings, and a new station with its first circuit."""

from contextlib import suppress
from functools import cache
from zoneinfo import available_timezones

from fastapi import APIRouter, Response

from heatbound.errors import NotFoundError
from heatbound.operations.directory import search_stations
from heatbound.operations.edit_site import stored_station
from heatbound.operations.meter_board import meter_board
from heatbound.site.file import SiteFile
from heatbound.web.forms import FieldError
from heatbound.web.gate import Admin
from heatbound.web.pages.data.frame import PAGE_SIZE
from heatbound.web.pages.settings import fields
from heatbound.web.pages.settings.circuits import (
    edited_circuit,
    new_circuit_editor,
    sized_passports,
)
from heatbound.web.pages.settings.editing import Editor, checked
from heatbound.web.pages.settings.review import render, review_or_apply
from heatbound.web.visit import Visit

router = APIRouter()

_METERS_SHOWN = 200


@cache
def _zones() -> list[str]:
    return sorted(name for name in available_timezones() if "/" in name or name == "UTC")


@router.get("")
def stations(visit: Admin) -> Response:
    found, page = search_stations(visit.database, visit.query.get("q", "")), visit.page_number()
    rows = found[(page - 1) * PAGE_SIZE : page * PAGE_SIZE]
    return render(visit, "stations", rows=rows, page=page, size=PAGE_SIZE, total=len(found))


@router.get("/new-station")
@router.post("/new-station")
def new_station(visit: Admin) -> Response:
    own = Editor(visit, (fields.STATION_ID, *fields.STATION), {})
    circuit = new_circuit_editor(visit, prefix="circuit.")

    def build() -> tuple[SiteFile, None]:
        entry = own.edited({}, own.fields)
        _require_new(visit, entry["id"])
        given = {"stations": [entry | {"circuits": [edited_circuit(circuit)]}]}
        return checked(given, {"stations.0": own, "stations.0.circuits.0": circuit}), None

    review = review_or_apply(visit, build) if visit.form else None
    if isinstance(review, SiteFile):
        return _saved(
            visit, review, visit._("The station is added. Now give it a meter or a file.")
        )
    return render(
        visit,
        "new_station",
        own=own,
        circuit=circuit,
        review=review,
        zones=_zones(),
        passports=sized_passports(),
    )


@router.get("/stations/{station}")
@router.post("/stations/{station}")
def station(visit: Admin, station: str) -> Response:
    stored = stored_station(visit.database, station)
    entry = {key: getattr(stored, key) for key in ("id", "name", "timezone", "source")}
    own = Editor(visit, fields.STATION, entry)

    def build() -> tuple[SiteFile, str]:
        # A site file keeps what it leaves out, so an emptied field must be spelled out.
        edited = {"name": stored.id, "source": None} | own.edited(entry, own.fields)
        return checked({"stations": [edited]}, {"stations.0": own}), "always"

    review = review_or_apply(visit, build) if visit.form else None
    if isinstance(review, SiteFile):
        return _saved(visit, review, visit._("The change is saved."))
    meters = meter_board(visit.database, station_id=stored.id, limit=_METERS_SHOWN).rows
    return render(
        visit, "station", station=stored, own=own, review=review, zones=_zones(), meters=meters
    )


def _require_new(visit: Visit, station_id: str) -> None:
    with suppress(NotFoundError):
        stored_station(visit.database, station_id)
        raise FieldError("id", visit._("There is already a station with this id"))


def _saved(visit: Visit, site_file: SiteFile, notice: str) -> Response:
    return visit.redirect(visit.url(f"/settings/stations/{site_file.site.stations[0].id}"), notice)
