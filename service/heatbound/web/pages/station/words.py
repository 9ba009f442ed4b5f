"""Short names for the flags, pipes and fields that the lower layers give as codes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from heatbound.web.show import MISSING, unbroken
from heatbound.web.visit import Visit
from heatbound.web.wording import N_

FLAGS = {
    "conflict": N_("Conflicting readings"),
    "set_aside": N_("A value was set aside"),
    "off_saturation": N_("Off the saturation line"),
    "short_working_time": N_("Short working time"),
    "device_fault": N_("Device fault"),
    "flow_meter_fault": N_("Flow meter fault"),
    "counter_jump": N_("Counter jumped"),
    "counter_wrap": N_("Counter wrapped"),
    "clock_offset": N_("Clock is off"),
    "several_meters": N_("Several meters"),
    "sources_disagree": N_("Sources disagree"),
    "flow_below_range": N_("Flow below range"),
    "flow_above_range": N_("Flow above range"),
    "temperature_out_of_range": N_("Temperature out of range"),
    "delta_t_below_range": N_("Δt below range"),
    "delta_t_above_range": N_("Δt above range"),
    "above_saturation": N_("Above boiling point"),
    "below_saturation": N_("Not superheated"),
    "properties_refused": N_("Outside the steam equations"),
    "assumed_steam_pressure": N_("Assumed steam pressure"),
    "sensors_swapped": N_("Sensors swapped"),
    "negative_heat": N_("Negative heat"),
    "negative_draw": N_("Negative draw"),
    "uncounted_flow": N_("Uncounted flow"),
    "coarse_temperatures": N_("Coarse temperatures"),
    "missing_input": N_("An input is missing"),
    "no_bound": N_("No bound"),
    "declared_leak": N_("Declared leak"),
    "invalid": N_("Marked invalid"),
    "shut_off": N_("Shut off"),
    "stuck_sensor": N_("Stuck sensor"),
    "verification_expired": N_("Verification expired"),
    "missing": N_("Missing hours"),
    "interpolated": N_("Interpolated"),
    "leak": N_("Leak"),
    "reverse_imbalance": N_("Reverse imbalance"),
    "meter_mismatch": N_("Register disagrees"),
    "partial_mass": N_("Mass partly known"),
    "partial_meter_heat": N_("Register partly known"),
    "partial_recomputed_heat": N_("Partly recomputed"),
}
FIGURES = {
    "heat": N_("Heat"),
    "supply_mass": N_("Supplied water"),
    "return_mass": N_("Returned water"),
    "drawn_mass": N_("Drawn water"),
    "imbalance": N_("Imbalance"),
}
_PIPES = {
    "supply": N_("Supply"),
    "return": N_("Return"),
    "hot_water": N_("Hot water"),
    "makeup": N_("Make-up"),
    "cold_water": N_("Cold water"),
}
_FIELDS = {
    "temp_c": (N_("Temperature"), "°C"),
    "pressure_mpa": (N_("Pressure"), "MPa"),
    "mass_t": (N_("Mass"), "t"),
    "volume_m3": (N_("Volume"), "m³"),
    "flow_m3h": (N_("Flow"), "m³/h"),
    "mass_total_t": (N_("Mass counter"), "t"),
    "volume_total_m3": (N_("Volume counter"), "m³"),
    "volume_temp_total_m3c": (N_("Volume × temperature counter"), ""),
    "heat_gj": (N_("Heat"), "GJ"),
    "heat_total_gj": (N_("Heat counter"), "GJ"),
    "power_kw": (N_("Power"), "kW"),
    "leak_mass_t": (N_("Declared leak"), "t"),
    "dryness": (N_("Dryness"), ""),
    "working_hours": (N_("Working time"), "h"),
    "working_hours_total": (N_("Working time counter"), "h"),
    "fault_hours": (N_("Fault time"), "h"),
    "faults": (N_("Fault codes"), ""),
    "meter_time": (N_("Meter’s clock"), ""),
    "meter": (N_("Meter"), ""),
}
_NOT_COLUMNS = {"circuit", "start", "end", "time", "resolution"}


@dataclass(frozen=True)
class StationWords:
    visit: Visit

    def flag(self, flag: str) -> str:
        return self.visit._(FLAGS.get(flag, flag))

    def figure(self, figure: str, is_cooling: bool = False) -> str:
        return self.visit._(N_("Cooling") if figure == "heat" and is_cooling else FIGURES[figure])

    def term(self, name: str) -> str:
        """A term of an error budget."""
        if name == "closed":
            return self.visit._("The limit of the meter’s class")
        return self.visit.show.term("quantities", name)

    def pipe(self, pipe: str) -> str:
        return self.visit._(_PIPES[pipe])

    def field(self, field: str) -> tuple[str, str, str]:
        """A reading's field: its pipe, what it measures, and its unit."""
        pipe = next((pipe for pipe in _PIPES if field.startswith(f"{pipe}_")), "")
        name, unit = _FIELDS.get(field.removeprefix(f"{pipe}_"), (field, ""))
        return pipe and self.pipe(pipe), self.visit._(name), unit and self.visit.show.unit(unit)

    def columns(self, readings: list[Mapping[str, object]]) -> dict[str, int]:
        """Each field that the readings have, with the most decimals that it was sent with."""
        decimals: dict[str, int] = {}
        for reading in readings:
            for name, value in reading.items():
                own = -int(_exact(value).as_tuple().exponent) if isinstance(value, float) else 0
                decimals[name] = max(decimals.get(name, 0), own)
        names = sorted(decimals, key=lambda name: name == "meter")  # on a phone, figures first
        return {name: decimals[name] for name in names if name not in _NOT_COLUMNS}

    def sent(self, value: object, decimals: int | None = None) -> str:
        """A reading's value, with every digit that was sent."""
        if isinstance(value, Mapping):
            return "; ".join(f"{name}: {self.sent(item)}" for name, item in value.items())
        if isinstance(value, list):
            return ", ".join(map(str, value))
        if isinstance(value, float | int):
            return self.visit.show.number(_exact(value), decimals)
        return MISSING if value is None else str(value)

    def prose(self, text: str) -> str:
        """An explanation's own English, sentence by sentence."""
        sentences = re.split(r"(?<=\.) (?=[A-Za-zΔ])", text)
        return unbroken(" ".join(map(self.visit.relay, sentences)))


def _exact(value: float) -> Decimal:
    """Without the noise that a change of unit leaves in a float's last digits."""
    return Decimal(f"{value:.12g}")
