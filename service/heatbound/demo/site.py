"""The town's site file."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

from heatbound.demo import town
from heatbound.demo.calendar import ZONE, Calendar
from heatbound.demo.instruments import Fields, passport
from heatbound.demo.town import Circuit
from heatbound.demo.truth import DESIGN_OUTDOOR_C, INDOOR_C
from heatbound.site.file import SiteFile, read_site_file, write_site_file

NEW_SERIAL = "90417726"  # of the meter that is swapped in
_VERIFICATION_YEARS = 4
_DESIGN_GCAL_PER_T = 0.058


def swap_hour(calendar: Calendar) -> float:
    return calendar.hour_of_last_month(day=12, hours=10) + 0.25


def site_file(calendar: Calendar, links: Mapping[Circuit, Fields]) -> SiteFile:
    """`links` has the site file's keys for each live meter."""
    stations: dict[str, list[Circuit]] = {}
    for circuit in town.CIRCUITS:
        stations.setdefault(circuit.station, []).append(circuit)
    zone = {
        "id": town.ZONE_ID,
        "sources": [town.ZONE_SOURCE.path],
        "consumers": [circuit.path for circuit in town.ZONE_CONSUMERS],
        "expected_loss_percent": 7,
    }
    document = {
        "stations": [_station(circuits) for circuits in stations.values()],
        "meters": [
            meter | links.get(circuit, {})
            for circuit in town.CIRCUITS
            for meter in _meters(circuit, calendar)
        ],
        "zones": [zone],
    }
    return read_site_file(write_site_file(document).encode(), "the demo's site")


def _station(circuits: list[Circuit]) -> Fields:
    first = circuits[0]
    station = {
        "id": first.station,
        "name": first.name,
        "timezone": ZONE.key,
        "source": town.source_of(first),
        "circuits": [_circuit(circuit) for circuit in circuits],
    }
    return station if first == town.ZONE_SOURCE else station | {"contract": _contract(circuits)}


def _circuit(circuit: Circuit) -> Fields:
    entry = {"id": circuit.id, "scheme": circuit.scheme, "instruments": passport(circuit)}
    if circuit.method:
        entry["method"] = circuit.method
    if not circuit.has_gauges:
        entry["contract_pressure_mpa"] = {"supply": 0.78, "return": 0.42}
    if circuit.kind == "heating":
        entry["alerts"] = {"return_schedule_c": {60: 35, 104: 57}}
    elif circuit.kind == "steam":
        entry["medium"] = "steam"
    elif circuit.kind == "cooling":
        entry["duty"] = "cooling"
    return entry


def _contract(circuits: list[Circuit]) -> Fields:
    first = circuits[0]
    heading = {
        "customer": f"{first.name} (simulated)",
        "supplier": "Town Heat (simulated)",
        "number": f"H-{first.seed % 9000 + 1000}",
    }
    if first.is_compact:
        return heading | {"unit": "MWh"}
    if first.kind != "heating":
        return heading
    return heading | {
        "unit": "Gcal",
        "rules": "ru-1034",
        "indoor_temp_c": INDOOR_C,
        "design_outdoor_temp_c": DESIGN_OUTDOOR_C,
        "circuits": {circuit.id: _terms(circuit) for circuit in circuits},
    }


def _terms(circuit: Circuit) -> Fields:
    load_gcal_h = round(_DESIGN_GCAL_PER_T * (circuit.flow_t_h + circuit.draw_t_h), 2)
    terms = {"service": circuit.kind, "design_load_gcal_h": load_gcal_h}
    if circuit.draw_t_h:
        terms |= {"design_draw_t_h": circuit.draw_t_h, "losses_percent": 1.5}
    return terms


def _meters(circuit: Circuit, calendar: Calendar) -> Iterator[Fields]:
    due = _verification_due(circuit, calendar)
    verified = due.replace(year=due.year - _VERIFICATION_YEARS)
    meter = {"id": circuit.serial, "circuit": circuit.path, "verified": verified}
    if circuit != town.SWAPPED:
        yield meter
        return
    swapped = calendar.moment(swap_hour(calendar)).astimezone(ZONE).isoformat()
    yield meter | {"until": swapped}
    yield meter | {"id": NEW_SERIAL, "verified": calendar.last_month, "from": swapped}


def _verification_due(circuit: Circuit, calendar: Calendar) -> date:
    if circuit == town.OVERDUE:
        return calendar.last_month.replace(day=24)
    days = 19 if circuit in (town.DUE_SOON, town.SWAPPED) else 120 + circuit.seed % 1200
    return calendar.today + timedelta(days=days)
