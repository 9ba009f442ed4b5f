"""The one definition of a reading. None means unknown, never zero; pressures are absolute."""

from datetime import datetime
from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct

Pipe = Literal["supply", "return", "hot_water", "makeup"]
PIPES: tuple[Pipe, ...] = get_args(Pipe)
FaultTimer = Literal["no_power", "fault", "low_delta_t", "low_flow", "high_flow"]
FAULT_TIMERS: tuple[FaultTimer, ...] = get_args(FaultTimer)

Instant = Annotated[datetime, Meta(tz=True)]
NAME_CHARACTERS_MAX = 129
FAULT_CODES_MAX, FAULT_CHARACTERS_MAX = 100, 200
_Name = Annotated[str, Meta(max_length=NAME_CHARACTERS_MAX)]
_FaultText = Annotated[str, Meta(max_length=FAULT_CHARACTERS_MAX)]
_FaultCodes = Annotated[list[_FaultText | int], Meta(max_length=FAULT_CODES_MAX)]


class _Common(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True, gc=False):
    circuit: Annotated[_Name, Meta(description="station/circuit")] = ""
    meter: Annotated[_Name, Meta(description="The meter's serial number")] | None = None
    supply_temp_c: float | None = None
    return_temp_c: float | None = None
    hot_water_temp_c: float | None = None
    makeup_temp_c: float | None = None
    supply_pressure_mpa: float | None = None
    return_pressure_mpa: float | None = None
    hot_water_pressure_mpa: float | None = None
    makeup_pressure_mpa: float | None = None
    faults: Annotated[_FaultCodes, Meta(description="The device's own codes")] | None = None
    resolution: (
        Annotated[dict[str, float], Meta(description="Field → its last digit; absent is exact")]
        | None
    ) = None


class Record(_Common, kw_only=True):
    """An archive record: what passed from `start` to `end`, and the mean conditions."""

    start: Instant
    end: Instant
    heat_gj: float | None = None
    supply_mass_t: float | None = None
    return_mass_t: float | None = None
    hot_water_mass_t: float | None = None
    makeup_mass_t: float | None = None
    supply_volume_m3: float | None = None
    return_volume_m3: float | None = None
    hot_water_volume_m3: float | None = None
    makeup_volume_m3: float | None = None
    cold_water_temp_c: float | None = None
    leak_mass_t: float | None = None
    dryness: float | None = None
    working_hours: float | None = None
    fault_hours: dict[FaultTimer, float] | None = None


class Snapshot(_Common, kw_only=True):
    """The counters and live values at one moment. Fields with no pipe are the billing meter's."""

    time: Instant
    heat_total_gj: float | None = None
    volume_total_m3: float | None = None
    flow_m3h: float | None = None
    supply_mass_total_t: float | None = None
    return_mass_total_t: float | None = None
    hot_water_mass_total_t: float | None = None
    makeup_mass_total_t: float | None = None
    supply_volume_total_m3: float | None = None
    return_volume_total_m3: float | None = None
    hot_water_volume_total_m3: float | None = None
    makeup_volume_total_m3: float | None = None
    supply_flow_m3h: float | None = None
    return_flow_m3h: float | None = None
    hot_water_flow_m3h: float | None = None
    makeup_flow_m3h: float | None = None
    supply_volume_temp_total_m3c: float | None = None
    return_volume_temp_total_m3c: float | None = None
    hot_water_volume_temp_total_m3c: float | None = None
    makeup_volume_temp_total_m3c: float | None = None
    power_kw: float | None = None
    working_hours_total: float | None = None
    meter_time: Instant | None = None

    @property
    def start(self) -> datetime:
        return self.time

    @property
    def end(self) -> datetime:
        return self.time


Reading = Record | Snapshot

TIME_FIELDS = ("time", "start", "end", "meter_time")
IDENTITY_FIELDS = frozenset({"circuit", "meter", "start", "end", "time"})
COUNTER_FIELDS = tuple(name for name in Snapshot.__struct_fields__ if "_total_" in name)
