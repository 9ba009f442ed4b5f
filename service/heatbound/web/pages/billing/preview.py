"""What a station's statement would hold now, and issuing it."""

from contextlib import suppress
from datetime import datetime
from typing import get_args

from fastapi import APIRouter, Response

from heatbound.billing.forms import Form, render
from heatbound.billing.lines import difference
from heatbound.billing.statement import Lines
from heatbound.errors import InputError
from heatbound.operations.issue_statement import StatementRequest, preview
from heatbound.operations.lookup import station_named
from heatbound.operations.review_statement import Review, issue_as_seen, review, seal
from heatbound.web.forms import REFUSALS
from heatbound.web.gate import Biller, Reader
from heatbound.web.pages.billing import words
from heatbound.web.pages.billing.files import attachment
from heatbound.web.pages.billing.month import chosen_month, first_day
from heatbound.web.pages.billing.sheet import Sheet
from heatbound.web.visit import Visit

router = APIRouter(prefix="/preview/{station}")

_FORMS: tuple[Form, ...] = get_args(Form)


def _request(visit: Visit, station_id: str) -> StatementRequest:
    """A time with no offset is the station's."""
    edges = {name: visit.query.get(name, "") for name in ("start", "end")}
    if not any(edges.values()):
        return StatementRequest(station=station_id, month=chosen_month(visit))
    with visit.database.read() as transaction:
        zone = station_named(transaction, station_id).zone
    for name, text in edges.items():
        with suppress(ValueError):  # the operation says what is wrong with it
            moment = datetime.fromisoformat(text)
            edges[name] = moment.replace(tzinfo=moment.tzinfo or zone).isoformat()
    return StatementRequest(station=station_id, start=edges["start"], end=edges["end"])


@router.get("")
def preview_page(visit: Reader, station: str) -> Response:
    request, cause = _request(visit, station), None
    try:
        found = review(visit.database, request)
    except InputError as error:  # of the period that was typed, so show its form again
        request, cause = StatementRequest(station=station, month=chosen_month(visit)), error
        found = review(visit.database, request)
    content = found.content if cause is None else None
    return visit.render(
        "billing/preview.html",
        422 if cause else 200,
        words=words,
        review=found,
        cause=cause,
        month=chosen_month(visit),
        first=first_day(request.month) if request.month else None,
        period={name: text for name, text in request if name != "station"},
        sheet=content and Sheet(visit, content),
        changes=_changes(found),
        seal=content and seal(content, found.holds),
    )


def _changes(found: Review) -> dict[str, Lines]:
    """What a revision would add to the statement that stands."""
    new, old = found.content, found.standing
    if not (new and old) or new.unit != old.unit or found.is_as_standing:
        return {}
    pairs = {key: (getattr(new, key), getattr(old, key)) for key in ("payable", "payable_cooling")}
    return {key: difference(now, was) for key, (now, was) in pairs.items() if now and was}


@router.post("/issue")
def issue(visit: Biller, station: str) -> Response:
    period = {name: visit.text(name) or None for name in ("month", "start", "end")}
    request = StatementRequest(station=station, **period)
    try:
        stored, is_new = issue_as_seen(
            visit.database, request, visit.caller.actor, visit.text("seal")
        )
    except REFUSALS as error:
        return preview_page(visit.refused(error), station)
    notice = visit._("Statement {number} is issued.", number=stored.id)
    if not is_new:
        notice = visit._("Statement {number} already stands, unchanged.", number=stored.id)
    return visit.redirect(visit.url(f"/billing/statements/{stored.id}"), notice)


@router.get("/download")
def download_preview(visit: Reader, station: str) -> Response:
    form = visit.choice("format", _FORMS, "pdf")
    content = preview(visit.database, _request(visit, station))
    name = f"preview-{content.station}-{content.start:%F}"
    return attachment(render(content, form, visit.language), name, form)
