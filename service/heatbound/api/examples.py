"""Schemas and examples for the routes that read their own bodies."""

import json
from typing import Any

import msgspec

from heatbound.operations.calculate import calculate
from heatbound.site.circuit import CircuitSettings
from heatbound_collectors.reading import Record, Snapshot

_REFERENCE = "#/components/schemas/{name}"

CIRCUIT = {"scheme": "closed", "instruments": {"meter_class": "C", "flow_upper_m3h": 72}}
RECORD = {
    "circuit": "block-12/heating",
    "meter": "11120895",
    "start": "2026-01-15T00:00:00+03:00",
    "end": "2026-01-15T01:00:00+03:00",
    "supply_mass_t": 10.0,
    "return_mass_t": 9.98,
    "supply_temp_c": 90.0,
    "return_temp_c": 60.0,
}
SNAPSHOT = {
    "circuit": "block-14/heating",
    "time": "2026-01-15T01:00:00+03:00",
    "heat_total_gj": 401.25,
    "volume_total_m3": 3120.4,
    "supply_temp_c": 78.2,
    "return_temp_c": 46.9,
    "resolution": {"heat_total_gj": 0.01},
}
CALCULATION = {"circuit": CIRCUIT, "readings": [RECORD]}
RECEIPT = {
    "batch": 17,
    "accepted": 1,
    "duplicates": 0,
    "conflicts": 0,
    "rejected": [{"index": 1, "reason": 'unknown circuit "block-14/heating"'}],
}


def schema_of(name: str) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(name=name)}


def body(properties: dict[str, Any], example: object) -> dict[str, Any]:
    schema = {"type": "object", "properties": properties, "required": list(properties)}
    content = {"application/json": {"schema": schema, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def answer(example: object) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {"application/json": {"example": example}}}}


def calculation() -> dict[str, Any]:
    """Computed, so that the example's figures are the ones that the route gives."""
    return calculate(json.dumps(CALCULATION).encode()).model_dump(mode="json")


def period() -> dict[str, Any]:
    result = calculation()["total"]
    times = {name: result.pop(name) for name in ("start", "end")}
    heat = {name: figure for name, figure in result["heat"].items() if name != "budget"}
    station = {
        "heat": heat,
        "cooling": None,
        "drawn_mass": result["drawn_mass"],
        "complete": True,
        "flags": [],
    }
    return {**times, **station, "circuits": {"heating": result}}


def components() -> dict[str, Any]:
    _, readings = msgspec.json.schema_components([Record, Snapshot], ref_template=_REFERENCE)
    circuit = CircuitSettings.model_json_schema(ref_template=_REFERENCE.format(name="{model}"))
    nested = circuit.pop("$defs")
    # These follow from the meter's class where they are left out.
    circuit["required"].remove("method")
    del nested["Instruments"]["required"], nested["FlowMeter"]["required"]
    return {**readings, **nested, "CircuitSettings": circuit}
