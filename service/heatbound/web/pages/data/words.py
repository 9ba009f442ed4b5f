"""The names of a reading's fields, and their values as a page shows them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from msgspec import structs

from heatbound.web.show import MISSING
from heatbound.web.visit import Visit
from heatbound.web.wording import N_
from heatbound_collectors.reading import IDENTITY_FIELDS, Reading

_PIPES = {
    "supply": N_("supply"),
    "return": N_("return"),
    "hot_water": N_("hot water"),
    "makeup": N_("make-up"),
    "cold_water": N_("cold water"),
    "leak": N_("leak"),
}
_PIPED = re.compile(f"({'|'.join(_PIPES)})_(.+)")
# By a field's name less its pipe: what it is called, and its unit.
_QUANTITIES = {
    "heat_gj": (N_("Heat"), "GJ"),
    "heat_total_gj": (N_("Heat counter"), "GJ"),
    "mass_t": (N_("Mass"), "t"),
    "mass_total_t": (N_("Mass counter"), "t"),
    "volume_m3": (N_("Volume"), "m3"),
    "volume_total_m3": (N_("Volume counter"), "m3"),
    "volume_temp_total_m3c": (N_("Volume × temperature counter"), "m3·°C"),
    "flow_m3h": (N_("Flow"), "m3/h"),
    "temp_c": (N_("Temperature"), "°C"),
    "pressure_mpa": (N_("Pressure"), "MPa abs"),
    "power_kw": (N_("Power"), "kW"),
    "working_hours": (N_("Working time"), "h"),
    "working_hours_total": (N_("Working-time counter"), "h"),
    "fault_hours": (N_("Time in a fault"), "h"),
    "fault_hours.no_power": (N_("Time with no power"), "h"),
    "fault_hours.fault": (N_("Time in a fault"), "h"),
    "fault_hours.low_delta_t": (N_("Time with Δt too small"), "h"),
    "fault_hours.low_flow": (N_("Time with the flow too low"), "h"),
    "fault_hours.high_flow": (N_("Time with the flow too high"), "h"),
    "dryness": (N_("Dryness"), ""),
    "meter_time": (N_("Meter’s clock"), ""),
    "faults": (N_("Fault codes"), ""),
    # What else a file's column may be, and what it is called until it is known to be a counter.
    "time": (N_("Date and time"), ""),
    "start": (N_("Start of the period"), ""),
    "end": (N_("End of the period"), ""),
    "hour": (N_("Hour of the day"), ""),
    "meter": (N_("Serial number"), ""),
    "site": (N_("Station or customer"), ""),
    "system": (N_("Heat system"), ""),
    "heat": (N_("Heat"), ""),
    "mass": (N_("Mass"), ""),
    "volume": (N_("Volume"), ""),
    "hours": (N_("Working time"), ""),
}
_UNITS = {
    "m3/h": N_("m³/h"),
    "m3·°C": N_("m³·°C"),
    "MJ": N_("MJ"),
    "Mcal": N_("Mcal"),
    "kg": N_("kg"),
    "l": N_("l"),
    "l/h": N_("l/h"),
    "l/min": N_("l/min"),
    "l/s": N_("l/s"),
    "kg/h": N_("kg/h"),
    "W": N_("W"),
    "Gcal/h": N_("Gcal/h"),
    "GJ/h": N_("GJ/h"),
    "K": N_("K"),
    "kPa": N_("kPa"),
    "bar": N_("bar"),
    "kgf/cm2": N_("kgf/cm²"),
    "atm": N_("atm"),
    "min": N_("min"),
    "s": N_("s"),
}


def _parts(field: str) -> tuple[str | None, str]:
    found = _PIPED.fullmatch(field.replace(" ", "_"))
    return (found[1], found[2]) if found else (None, field)


@dataclass(frozen=True)
class Words:
    visit: Visit

    def name(self, field: str) -> str:
        pipe, quantity = _parts(field)
        if quantity not in _QUANTITIES:
            return field
        name = self.visit._(_QUANTITIES[quantity][0])
        return f"{name}, {self.pipe(pipe)}" if pipe else name

    def pipe(self, pipe: str) -> str:
        return self.visit._(_PIPES[pipe])

    def unit(self, name: str) -> str:
        if name.endswith(" abs"):
            return self.visit._("{unit} abs", unit=self.unit(name.removesuffix(" abs")))
        return self.visit._(_UNITS[name]) if name in _UNITS else self.visit.show.unit(name)

    def unit_of(self, field: str) -> str:
        unit = _QUANTITIES.get(_parts(field)[1], ("", ""))[1]
        return unit and self.unit(self.visit.unit if unit == "GJ" else unit)

    def value(self, field: str, value: object, digits: int = 10) -> str:
        """With the digits that were read, since two of them may differ only in the last."""
        if isinstance(value, float | int):
            shown = self.visit.show.from_gj(value) if field.endswith("_gj") else value
            return self.visit.show.number(Decimal(f"{shown:.{digits}g}"))
        if isinstance(value, Mapping):
            return "; ".join(f"{key}: {self.value('', own)}" for key, own in value.items())
        if isinstance(value, list):
            return ", ".join(map(str, value))
        return MISSING if value is None else str(value)

    def fields_of(self, readings: Iterable[Reading]) -> list[str]:
        """Those that any of the readings fills, heat first."""
        filled = {
            name: None
            for reading in readings
            for name, value in structs.asdict(reading).items()
            if value is not None and name not in {*IDENTITY_FIELDS, "resolution", "meter_time"}
        }
        order = list(_QUANTITIES)
        return sorted(filled, key=lambda name: order.index(_parts(name)[1]))
