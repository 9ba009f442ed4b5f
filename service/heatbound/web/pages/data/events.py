"""What happened on site and no meter tells: swaps, leaks, shut-off times and cold water."""

from collections.abc import Callable
from datetime import datetime

from fastapi import APIRouter, Response

from heatbound.metrology.setup import COLD_WATER_MAX_C
from heatbound.operations.corrections import notes
from heatbound.operations.corrections.entry import Corrected
from heatbound.operations.corrections.logs import list_notes
from heatbound.operations.corrections.swap import Swap, enter_swap
from heatbound.operations.corrections.swaps_in_force import list_swaps
from heatbound.operations.directory import circuits_at, search_stations
from heatbound.store.site import Circuit
from heatbound.web.forms import REFUSALS, FieldError
from heatbound.web.gate import Reader
from heatbound.web.pages.data import typed
from heatbound.web.pages.data.frame import PAGE_SIZE, Corrector, corrected, render
from heatbound.web.visit import Visit
from heatbound_collectors.reading import COUNTER_FIELDS

router = APIRouter(prefix="/events")

_LEAK_MAX_T = 1e9


@router.get("")
def in_force(visit: Reader) -> Response:
    swaps = list_swaps(visit.database, visit.query.get("swaps"), PAGE_SIZE)
    noted = list_notes(visit.database, None, visit.query.get("cursor"), PAGE_SIZE)
    circuits = circuits_at(visit.database, {note.circuit for note in noted.items if note.circuit})
    return render(visit, "events", swaps=swaps, notes=noted, circuits=circuits)


@router.get("/swap")
def swap_form(visit: Corrector) -> Response:
    return render(visit, "swap", choices=typed.circuit_choices(visit), counters=COUNTER_FIELDS)


@router.get("/leak")
def leak_form(visit: Corrector) -> Response:
    return render(visit, "leak", choices=typed.circuit_choices(visit))


@router.get("/mark")
def mark_form(visit: Corrector) -> Response:
    return render(visit, "mark", choices=typed.circuit_choices(visit))


@router.get("/cold-water")
def cold_water_form(visit: Corrector) -> Response:
    visit.caller.require_every_station()
    sources = {station.source for station, _ in search_stations(visit.database, "")}
    return render(visit, "cold_water", sources=sorted(filter(None, sources)))


@router.post("/swap")
def swap(visit: Corrector) -> Response:
    return _enter(visit, _swap, swap_form)


@router.post("/leak")
def leak(visit: Corrector) -> Response:
    return _enter(visit, _leak, leak_form)


@router.post("/mark")
def mark(visit: Corrector) -> Response:
    return _enter(visit, _mark, mark_form)


@router.post("/cold-water")
def cold_water(visit: Corrector) -> Response:
    visit.caller.require_every_station()
    return _enter(visit, _cold_water, cold_water_form)


def _enter(
    visit: Visit, enter: Callable[[Visit], Corrected], form: Callable[[Visit], Response]
) -> Response:
    try:
        outcome, _ = enter(visit)
    except REFUSALS as error:
        return form(visit.refused(error))
    done = visit._("Entered, as batch {number}.", number=outcome.batch)
    return corrected(visit, outcome, done, visit.url("/data/events"))


def _swap(visit: Visit) -> Corrected:
    circuit = typed.circuit(visit)
    removed = installed = _past(visit, "removed", circuit)
    if visit.text("installed"):
        installed = _past(visit, "installed", circuit)
    if installed < removed:
        raise FieldError("installed", visit._("This is before the old meter was removed"))
    if visit.required("new_meter") == visit.text("old_meter"):
        raise FieldError("new_meter", visit._("This is the old meter’s serial number"))
    request = Swap(
        circuit=circuit.path,
        old_meter=visit.text("old_meter"),
        removed=removed.isoformat(),
        closing=_counts(visit, "closing"),
        new_meter=visit.text("new_meter"),
        installed=installed.isoformat(),
        opening=_counts(visit, "opening"),
        reason=typed.reason(visit),
    )
    return enter_swap(visit.database, request, visit.caller.actor)


def _counts(visit: Visit, side: str) -> dict[str, float]:
    counts = {
        name: typed.in_field_unit(visit, f"{side}.{name}", name)
        for name in COUNTER_FIELDS
        if visit.text(f"{side}.{name}")
    }
    if not counts:
        raise FieldError(f"{side}.heat_total_gj", visit._("Enter at least one counter"))
    return counts


def _leak(visit: Visit) -> Corrected:
    circuit = typed.circuit(visit)
    _past(visit, "start", circuit)
    start, end = _span(visit, circuit)
    if not 0 < (mass_t := typed.number(visit, "mass_t")) <= _LEAK_MAX_T:
        raise FieldError("mass_t", visit._("Enter a mass above zero, in tonnes"))
    request = notes.Leak(
        circuit=circuit.path, start=start, end=end, mass_t=mass_t, reason=typed.reason(visit)
    )
    return notes.declare_leak(visit.database, request, visit.caller.actor)


def _mark(visit: Visit) -> Corrected:
    circuit = typed.circuit(visit)
    start, end = _span(visit, circuit)
    request = notes.Mark(
        kind="invalid"
        if visit.picked("kind", ("shut_off", "invalid")) == "invalid"
        else "shut_off",
        circuits=[circuit.station.id if visit.text("whole_station") else circuit.path],
        start=start,
        end=end,
        reason=typed.reason(visit),
    )
    outcome, circuit_ids = notes.mark_time(visit.database, request, visit.caller.actor)
    return outcome.model_copy(update={"advice": []}), circuit_ids  # the form has said it


def _cold_water(visit: Visit) -> Corrected:
    source, month = visit.required("source"), visit.required("month")
    if not 0 <= (temp_c := typed.number(visit, "temp_c")) <= COLD_WATER_MAX_C:
        raise FieldError("temp_c", visit._("Enter 0 to {most} °C", most=COLD_WATER_MAX_C))
    request = notes.ColdWaterMonth(
        source=source, month=month, temp_c=temp_c, reason=typed.reason(visit)
    )
    return notes.enter_cold_water(visit.database, request, visit.caller.actor)


def _past(visit: Visit, field: str, circuit: Circuit) -> datetime:
    moment = typed.moment(visit, field, circuit.station.zone)
    if moment > visit.now:
        raise FieldError(field, visit._("This is in the future"))
    return moment


def _span(visit: Visit, circuit: Circuit) -> tuple[str, str]:
    start, end = (typed.moment(visit, field, circuit.station.zone) for field in ("start", "end"))
    if end <= start:
        raise FieldError("end", visit._("The end must be after the start"))
    return start.isoformat(), end.isoformat()
