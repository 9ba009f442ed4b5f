"""A circuit's settings, with the defaults that let a first-time user give only a few."""

from typing import Any, Literal

from pydantic import model_validator

from heatbound.metrology.instruments import CLASS_FLOW_LIMITS, EN_1434_CLASSES
from heatbound.metrology.setup import Setup
from heatbound.site.alerting import AlertSettings
from heatbound_collectors.config import key_error

_NOT_SUPPORTED = {
    "medium": ("steam", "saturated-steam"),
    "duty": ("cooling",),
    "properties": ("mi",),
}
_TURNDOWN = 50


class CircuitSettings(Setup):
    basis: Literal["auto", "recomputed", "meter"] = "auto"
    alerts: AlertSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_defaults(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        for key, values in _NOT_SUPPORTED.items():
            if given.get(key) in values:
                raise key_error(key, f"{given[key]} is not supported by this version")
        instruments = given.get("instruments")
        if isinstance(instruments, str):
            raise key_error("instruments", "this version has no passports: give the limits")
        if not isinstance(instruments, dict):
            return given
        instruments = _with_defaults(instruments)
        defaults = {}
        if meter_class := instruments.get("meter_class"):
            defaults["method"] = "en-1434" if meter_class in EN_1434_CLASSES else "gost-8.728"
        return {**defaults, **given, "instruments": instruments}


def _with_defaults(given: dict[str, Any]) -> dict[str, Any]:
    instruments = dict(given)
    if (meter_class := given.get("meter_class")) is not None:
        # Cyrillic А, В and С look the same as the Latin letters.
        meter_class = str(meter_class).upper().translate(str.maketrans("АВС", "ABC"))
        instruments["meter_class"] = meter_class
        # A wrong class is reported by itself, not as a missing flow limit too.
        flow = CLASS_FLOW_LIMITS.get(meter_class, CLASS_FLOW_LIMITS["C"])
        instruments.setdefault("flow", flow.model_dump())
    instruments = _with_range(instruments, meter_class)
    if isinstance(pipes := given.get("pipes"), dict):
        shared = {key: instruments[key] for key in ("flow", "flow_upper_m3h") if key in instruments}
        instruments["pipes"] = {
            pipe: _with_range(shared | own, meter_class) if isinstance(own, dict) else own
            for pipe, own in pipes.items()
        }
    return instruments


def _with_range(meter: dict[str, Any], meter_class: str | None) -> dict[str, Any]:
    try:
        upper_m3h = float(meter["flow_upper_m3h"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return meter
    if not 1e-4 <= upper_m3h <= 1e8:
        return meter
    # An EN 1434 meter is rated up to q_s, which is twice q_p unless stated.
    max_m3h = upper_m3h * (2 if meter_class in EN_1434_CLASSES else 1)
    return {"flow_lower_m3h": upper_m3h / _TURNDOWN, "flow_max_m3h": max_m3h, **meter}
