"""A circuit's form."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, Response

from heatbound.errors import InputError
from heatbound.operations.edit_site import Proposal, StoredCircuit, stored_circuit, stored_station
from heatbound.site.calendar import floor_hour
from heatbound.site.file import SiteFile
from heatbound.site.passports import passports
from heatbound.site.sheets.overlay import Document, as_written
from heatbound.store.site import Station
from heatbound.web.forms import FieldError
from heatbound.web.gate import Admin
from heatbound.web.pages.data import typed
from heatbound.web.pages.settings import fields
from heatbound.web.pages.settings.editing import Editor, checked
from heatbound.web.pages.settings.review import render, review_or_apply
from heatbound.web.visit import Visit

router = APIRouter(prefix="/stations/{station}")

# A limit of several parts is shown whole: a part that is left out is zero, not its default.
_WHOLE_GROUPS = ("flow", "temperature", "delta_t", "flow_difference")
# To change these is to change the parts of a limit that have no field.
_CARRY_UNSEEN = ("instruments.passport", "instruments.flow_difference.percent")


def sized_passports() -> list[tuple[str, str]]:
    """Those that describe a whole meter. The rest are classes, which the form has by themselves."""
    try:
        known = passports()
    except ValueError as error:
        raise InputError(str(error)) from None
    return [(name, name) for name, own in known.items() if "flow_upper_m3h" in own.instruments]


def new_circuit_editor(visit: Visit, prefix: str = "") -> Editor:
    return Editor(visit, (fields.CIRCUIT_ID, *fields.CIRCUIT), {}, prefix=prefix)


def edited_circuit(editor: Editor) -> Document:
    base, visit = editor.stored, editor.visit
    if editor.text(fields.PASSPORT.key):  # or the stored limits would overrule the passport's
        pipes = base.get("instruments", {}).get("pipes")
        base = base | {"instruments": {"pipes": pipes} if pipes else {}}
    document = editor.edited(base, editor.fields)
    if document.get("cold_water", {}) is None:
        _refuse_unused_cold_water(editor)
    instruments = document.get("instruments", {})
    if not instruments.keys() & {"passport", "meter_class", "flow"}:
        cause = visit._("Choose a passport, or a class with its rated flow")
        raise FieldError(editor.prefix + fields.PASSPORT.key, cause)
    if "percent" not in instruments.get("flow_difference", ()):
        instruments.pop("flow_difference", None)
    if "temperature" in instruments and "per_degree" not in instruments["temperature"]:
        cause = visit._("Give both parts of this limit; one may be 0")
        raise FieldError(f"{editor.prefix}instruments.temperature.per_degree", cause)
    if "meter_class" in instruments and not instruments.keys() & {"passport", "flow_upper_m3h"}:
        visit.required(f"{editor.prefix}instruments.flow_upper_m3h")
    return document


def _refuse_unused_cold_water(editor: Editor) -> None:
    for field in fields.CONDITIONS:
        is_typed = editor.is_changed(field) and editor.text(field.key)
        if is_typed and field.key.startswith("cold_water."):
            cause = editor.visit._("Cold water is left out, so this would not be used")
            raise FieldError(editor.prefix + field.key, cause)


def _as_shown(stored: Document) -> Document:
    """Without the defaults, so that they follow a new class or size. A pipe's own stay put."""
    document, limits = as_written("circuit", stored), stored["instruments"]
    whole = [key for key in _WHOLE_GROUPS if key in document["instruments"]]
    document["instruments"] |= {key: limits[key] for key in (*whole, "pipes") if key in limits}
    return document


@router.get("/new-circuit")
@router.post("/new-circuit")
def new_circuit(visit: Admin, station: str) -> Response:
    owner, editor = stored_station(visit.database, station), new_circuit_editor(visit)

    def build() -> tuple[SiteFile, None]:
        if any(circuit["id"] == visit.text("id") for circuit in owner.circuits):
            raise FieldError("id", visit._("The station already has a circuit with this id"))
        return _site_file(owner.id, owner.timezone, editor), None

    return _page(editor, Station(owner.id, owner.name, owner.timezone, owner.source), None, build)


@router.get("/circuits/{circuit}")
@router.post("/circuits/{circuit}")
def circuit(visit: Admin, station: str, circuit: str) -> Response:
    stored = stored_circuit(visit.database, f"{station}/{circuit}")
    owner, editor = (
        stored.circuit.station,
        Editor(visit, fields.CIRCUIT, _as_shown(stored.document)),
    )

    def build() -> tuple[SiteFile, str]:
        site_file, since = _site_file(owner.id, owner.timezone, editor), _since(visit, owner)
        duty = site_file.site.stations[0].circuits[0].duty
        if since != "always" and duty != stored.document["duty"]:
            cause = visit._(
                "A circuit has one duty for all time. Add another, or change it for all"
            )
            raise FieldError("duty", cause)
        return site_file, since

    return _page(editor, owner, stored, build)


def _page(
    editor: Editor,
    station: Station,
    stored: StoredCircuit | None,
    build: Callable[[], tuple[SiteFile, str | None]],
) -> Response:
    visit = editor.visit
    review = (
        review_or_apply(visit, build, partial(_spare_the_unseen, editor)) if visit.form else None
    )
    if isinstance(review, SiteFile):
        address = visit.url(f"/settings/stations/{station.id}")
        return visit.redirect(address, visit._("The change is saved."))
    shown = {"own": editor, "station": station, "stored": stored, "review": review}
    return render(visit, "circuit", passports=sized_passports(), **shown)


def _site_file(station_id: str, timezone: str, editor: Editor) -> SiteFile:
    entry = {"id": station_id, "timezone": timezone, "circuits": [edited_circuit(editor)]}
    return checked({"stations": [entry]}, {"stations.0": editor, "stations.0.circuits.0": editor})


def _since(visit: Visit, station: Station) -> str:
    if (since := visit.picked("since", ("now", "time", "always"))) != "time":
        return since
    moment = typed.moment(visit, "since_time", station.zone)
    if moment != floor_hour(moment, station.zone):
        raise FieldError("since_time", visit._("A change begins on a whole hour"))
    return moment.isoformat()


def _spare_the_unseen(editor: Editor, proposal: Proposal) -> None:
    """A change overrules the circuit's other versions whole, with what the form does not show."""
    shown = {field.key for field in editor.fields} | {"instruments.from_passport"}
    if any(editor.is_changed(field) for field in editor.fields if field.key in _CARRY_UNSEEN):
        shown |= {"instruments.flow.bands", "instruments.flow_difference.floor_percent"}
    keys = [
        line.partition(":")[0]
        for change in proposal.changes
        if not change.is_new
        for line in change.details
    ]
    if unseen := [key for key in dict.fromkeys(keys) if key not in shown]:
        cause = editor.visit._(
            "From then, this would also overrule settings that the form does not show: {keys}. "
            "Choose another time, or use a site file",
            keys=", ".join(unseen[:5]),
        )
        raise FieldError("since", cause)
