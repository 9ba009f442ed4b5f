"""A circuit's settings, with the defaults that let a first-time user give only a few."""

from typing import Any, Literal, Self

from pydantic import model_validator

from heatbound.metrology.instruments import CLASS_FLOW_LIMITS, EN_1434_CLASSES
from heatbound.metrology.setup import Setup
from heatbound.site.alerting import AlertSettings
from heatbound.site.passports import limits_of
from heatbound_collectors.config import key_error

_TURNDOWN = 50
# Our own assumption for a dryness that nobody has stated a limit for.
_DRYNESS_LIMIT = 0.03


class CircuitSettings(Setup):
    basis: Literal["auto", "recomputed", "meter"] = "auto"
    condensate: Literal["intermittent"] | None = None
    alerts: AlertSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _take_defaults(cls, given: object) -> object:
        if not (isinstance(given, dict) and isinstance(given.get("instruments"), str | dict)):
            return given
        instruments = _with_defaults(_with_passports(given["instruments"]))
        defaults: dict[str, object] = {}
        if meter_class := instruments.get("meter_class"):
            defaults["method"] = "en-1434" if meter_class in EN_1434_CLASSES else "gost-8.728"
        if given.get("medium") in ("steam", "saturated-steam"):
            defaults["method"] = "mi-2553"
            instruments.setdefault("temp_max_c", 600)
        if given.get("medium") == "saturated-steam":
            defaults["dryness"] = 1
            instruments.setdefault("dryness_limit", _DRYNESS_LIMIT)
        return {**defaults, **given, "instruments": instruments}

    @model_validator(mode="after")
    def _check_condensate(self) -> Self:
        if self.condensate and not (self.is_steam and self.scheme == "open-two-meters"):
            raise key_error("condensate", "belongs to steam in the scheme open-two-meters")
        return self


def _with_passports(given: str | dict[str, Any]) -> dict[str, Any]:
    """The limits are copied in, so that a later change to a passport alters no stored figure."""
    stated = {"passport": given} if isinstance(given, str) else dict(given)
    named = stated.pop("passport", None)
    if named is None:
        return stated
    names = [str(name) for name in named] if isinstance(named, list) else [str(named)]
    try:
        return {**limits_of(names), **stated, "from_passport": names}
    except ValueError as error:
        raise key_error("instruments", str(error)) from None


def _with_defaults(given: dict[str, Any]) -> dict[str, Any]:
    instruments = dict(given)
    if (meter_class := given.get("meter_class")) is not None:
        # Cyrillic А, В and С look the same as the Latin letters.
        meter_class = str(meter_class).upper().translate(str.maketrans("АВС", "ABC"))
        instruments["meter_class"] = meter_class
        # A wrong class is reported by itself, not as a missing flow limit too.
        flow = CLASS_FLOW_LIMITS.get(meter_class, CLASS_FLOW_LIMITS["C"])
        instruments.setdefault("flow", flow.model_dump(exclude_none=True))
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
