"""A meter's form, with its test read."""

from contextlib import suppress

from fastapi import APIRouter, Response

from heatbound.errors import InputError, NotFoundError
from heatbound.operations.directory import one_circuit
from heatbound.operations.edit_site import stored_meter
from heatbound.operations.try_meter import LIMIT_S, Trial, try_meter
from heatbound.site.file import SiteFile
from heatbound.site.model import as_document
from heatbound.store.site import Station
from heatbound.web.forms import REFUSALS, FieldError
from heatbound.web.gate import Admin
from heatbound.web.pages.data import typed
from heatbound.web.pages.settings import fields
from heatbound.web.pages.settings.editing import Editor, checked
from heatbound.web.pages.settings.review import render, review_or_apply
from heatbound.web.visit import Visit
from heatbound_collectors.meter import Meter
from heatbound_collectors.modbus.catalogue import ProfileError, load_profile, profile_files
from heatbound_collectors.reading import PIPES

router = APIRouter()


@router.get("/new-meter")
@router.post("/new-meter")
def new_meter(visit: Admin) -> Response:
    return _page(Editor(visit, (fields.METER_ID, fields.LINK, *fields.METER), {}), None)


@router.get("/meters/{meter}")
@router.post("/meters/{meter}")
def meter(visit: Admin, meter: str) -> Response:
    stored = stored_meter(visit.database, meter)
    link = next((name for name in fields.LINKS if getattr(stored, name)), None)
    own = [f for f in fields.METER if f is not fields.METER_CIRCUIT or not stored.channels]
    document, zone = as_document(stored) | {"link": link}, _station_of(visit, stored).zone
    return _page(Editor(visit, (fields.LINK, *own), document, zone=zone), stored)


def _page(editor: Editor, stored: Meter | None) -> Response:
    visit, review, trial = editor.visit, None, None
    if visit.text("step") == "test":
        trial = _tried(editor, stored)
    elif visit.form:
        review = review_or_apply(visit, lambda: (_site_file(editor, stored), None))
    if isinstance(review, SiteFile):
        address = visit.url(f"/settings/stations/{_station_of(visit, review.site.meters[0]).id}")
        return visit.redirect(address, visit._("The meter is saved."))
    return render(
        visit,
        "meter",
        own=editor,
        stored=stored,
        station=stored and _station_of(visit, stored),
        review=review,
        trial=trial,
        limit_s=int(LIMIT_S),
        choices=typed.circuit_choices(visit),
        profiles=_profiles(),
        pipes=PIPES,
    )


def _tried(editor: Editor, stored: Meter | None) -> Trial | None:
    visit = editor.visit
    try:
        meter = _site_file(editor, stored).site.meters[0]
        if not meter.link:
            raise FieldError("link", visit._("Choose a link to read the meter by"))
        return try_meter(visit.database, meter)
    except REFUSALS as error:
        visit.refused(error)
        return None


def _site_file(editor: Editor, stored: Meter | None) -> SiteFile:
    visit = editor.visit
    if not stored:
        _require_new(visit, visit.required("id"))
    is_routed = stored and stored.channels
    zone = (
        _station_of(visit, stored) if stored and is_routed else typed.circuit(visit).station
    ).zone
    document = editor.edited(editor.stored, [f for f in editor.fields if "." not in f.key], zone)
    link = document.pop("link", None)
    for other in fields.LINKS.keys() - {link}:
        document.pop(other, None)
    if link in fields.LINKS and link == editor.text("link"):
        document = editor.edited(document, fields.LINK_FIELDS[link])
    if not stored and (channels := _channels(visit)):
        document["channels"] = channels
        del document["circuit"]
    return checked({"meters": [document]}, {"meters.0": editor})


def _channels(visit: Visit) -> dict[int, dict[str, str]] | None:
    """None if the meter's one circuit says it all."""
    first = {"circuit": visit.text("circuit")}
    if visit.text("pipe"):
        first["pipe"] = visit.picked("pipe", PIPES)
    channels = {1: first}
    for number in fields.FURTHER_SYSTEMS:
        if visit.text(field := f"system.{number}"):
            channel = {"circuit": typed.circuit(visit, field).path}
            if channel in channels.values():
                raise FieldError(field, visit._("Another heat system already goes to this circuit"))
            channels[number] = channel
    return channels if len(channels) > 1 or "pipe" in first else None


def _require_new(visit: Visit, serial: str) -> None:
    with suppress(NotFoundError):
        stored_meter(visit.database, serial)
        raise FieldError("id", visit._("There is already a meter with this serial number"))


def _station_of(visit: Visit, meter: Meter) -> Station:
    return one_circuit(visit.database, meter.routes[min(meter.routes)].circuit).station


def _profiles() -> list[tuple[str, str]]:
    try:
        names = profile_files()
    except ProfileError as error:
        raise InputError(str(error)) from None
    titles = dict(zip(names, names, strict=True))
    for name in names:
        with suppress(ProfileError):  # its cause is given to whoever chooses it
            titles[name] = load_profile(name).title
    return list(titles.items())
