"""Alerts: the list, each with its evidence, what dispatchers do about them, and silences."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any, get_args

from fastapi import APIRouter, Response

from heatbound.alerts.kinds import KINDS, SEVERITIES
from heatbound.operations import alerts, silences
from heatbound.operations.overview import alerts_by_urgency, outline
from heatbound.operations.silences import NewSilence
from heatbound.store.overview import AlertFilter, Standing
from heatbound.web.forms import REFUSALS
from heatbound.web.gate import Dispatcher, Reader
from heatbound.web.pages.alerts.evidence import evidence_of
from heatbound.web.pages.alerts.words import CAUSES, SEVERITY_NAMES, AlertWords
from heatbound.web.visit import Visit

router = APIRouter(prefix="/alerts")

_PAGE_SIZE = 50
_LENGTHS = {f"{hours}h": timedelta(hours=hours) for hours in (1, 4, 8, 24, 72, 168, 720)}


@router.get("")
def list_page(visit: Reader) -> Response:
    standing: Standing = visit.choice("state", get_args(Standing), "open")
    kind, severity = visit.choice("kind", KINDS, ""), visit.choice("severity", SEVERITY_NAMES, "")
    kinds = [k for k in KINDS if kind in ("", k) and severity in ("", SEVERITIES[k])]
    wanted, page = (
        AlertFilter(standing, kinds, visit.query.get("station") or None),
        visit.page_number(),
    )
    found = alerts_by_urgency(visit.database, wanted, (page - 1) * _PAGE_SIZE, _PAGE_SIZE)
    return visit.render(
        "alerts/list.html",
        found=found,
        wanted=wanted,
        paging=(page, _PAGE_SIZE, found.total),
        alert_words=AlertWords(visit),
        kinds=KINDS,
        severities=SEVERITY_NAMES,
    )


@router.get("/silences")
def silences_page(visit: Reader) -> Response:
    found = silences.list_silences(visit.database, visit.query.get("cursor"), _PAGE_SIZE)
    stations = [silence.station for silence in found.items if silence.station]
    return visit.render(
        "alerts/silences.html",
        found=found,
        names=outline(visit.database, stations).names,
        alert_words=AlertWords(visit),
        kinds=KINDS,
        lengths=_LENGTHS,
    )


@router.post("/silences")
def add_silence(visit: Dispatcher) -> Response:
    try:
        kind = visit.picked("kind", KINDS) if visit.text("kind") else None
        station, _, circuit = visit.text("where").partition("/")
        notice = _silence(visit, station or None, circuit or None, kind)
    except REFUSALS as error:
        return silences_page(visit.refused(error))
    return visit.redirect(visit.url("/alerts/silences"), notice)


@router.post("/silences/{silence}/end")
def end_silence(visit: Dispatcher, silence: int) -> Response:
    silences.end_silence(visit.database, silence)
    return visit.redirect(notice=visit._("The silence has ended."))


@router.get("/{alert}")
def alert_page(visit: Reader, alert: int) -> Response:
    found = alerts.get_alert(visit.database, alert)
    stations = [found.station] if found.station else found.evidence.get("stations", [])
    return visit.render(
        "alerts/alert.html",
        alert=found,
        names=outline(visit.database, stations).names,
        evidence=evidence_of(visit, found),
        alert_words=AlertWords(visit),
        causes=CAUSES,
        lengths=_LENGTHS,
    )


@router.post("/{alert}/acknowledge")
def acknowledge(visit: Dispatcher, alert: int) -> Response:
    alerts.acknowledge(visit.database, alert, visit.caller.actor, None)
    return visit.redirect(notice=visit._("Alert {number} is acknowledged.", number=alert))


@router.post("/{alert}/comment")
def comment(visit: Dispatcher, alert: int) -> Response:
    def act() -> str:
        alerts.comment(visit.database, alert, visit.caller.actor, visit.required("text"))
        return visit._("Your comment is added.")

    return _from_its_page(visit, alert, act)


@router.post("/{alert}/close")
def close(visit: Dispatcher, alert: int) -> Response:
    def act() -> str:
        cause, text = visit.picked("cause", CAUSES), visit.text("text") or None
        alerts.close(visit.database, alert, visit.caller.actor, cause, text)
        return visit._("Alert {number} is closed.", number=alert)

    return _from_its_page(visit, alert, act)


@router.post("/{alert}/silence")
def silence(visit: Dispatcher, alert: int) -> Response:
    found = alerts.get_alert(visit.database, alert)

    def act() -> str:
        if found.station and visit.text("scope") == "station":
            return _silence(visit, found.station, None, None)
        return _silence(visit, found.station, found.circuit, found.kind)

    return _from_its_page(visit, alert, act)


def _from_its_page(visit: Visit, alert: int, act: Callable[[], str]) -> Response:
    try:
        return visit.redirect(visit.url(f"/alerts/{alert}"), act())
    except REFUSALS as error:
        return alert_page(visit.refused(error), alert)


def _silence(visit: Visit, station: str | None, circuit: str | None, kind: Any) -> str:
    end = visit.now + _LENGTHS[visit.picked("length", _LENGTHS)]
    reason = visit.required("reason")
    new = NewSilence(
        station=station, circuit=circuit, kind=kind, start=None, end=end, reason=reason
    )
    silences.add_silence(visit.database, new, visit.caller.actor)
    return visit._("Notifications are held back until {time}.", time=visit.show.time(end))
