"""A meter as the site file lists it: which circuits it feeds, and how it is reached."""

from datetime import date, datetime
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from heatbound_collectors.config import CircuitPath, Config, Duration, Id, Number, key_error
from heatbound_collectors.mbus.link import MbusLink
from heatbound_collectors.modbus.link import ModbusLink
from heatbound_collectors.mqtt.link import MqttLink
from heatbound_collectors.parsing import EARLIEST, LATEST, reading_from
from heatbound_collectors.reading import COUNTER_FIELDS, Pipe, Reading


class Channel(Config):
    """Where one heat system's values go. With `pipe`, it is a plain water meter on that pipe."""

    circuit: CircuitPath
    pipe: Pipe | None = None


def _expand_channel(value: object) -> object:
    return {"circuit": value} if isinstance(value, str) else value


def _expand_wraps_at(value: object) -> object:
    return value if isinstance(value, dict) else dict.fromkeys(COUNTER_FIELDS, value)


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _check_moment(value: object) -> object:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None or not EARLIEST <= moment <= LATEST:
        raise ValueError("expected a time with its offset, such as 2026-01-15T10:00:00+03:00")
    return moment


_Positive = Annotated[Number, Field(gt=0)]
_Moment = Annotated[datetime, BeforeValidator(_check_moment)]


class Meter(Config):
    id: Id
    circuit: CircuitPath | None = None
    channels: dict[int, Annotated[Channel, BeforeValidator(_expand_channel)]] | None = None
    since: _Moment | None = Field(None, alias="from")
    until: _Moment | None = None
    wraps_at: Annotated[dict[str, _Positive], BeforeValidator(_expand_wraps_at)] | None = None
    verified: Annotated[list[date], BeforeValidator(_as_list)] | None = None
    verification_interval_years: Annotated[int, Field(ge=1, le=30)] = 4
    every: Duration = "15m"
    mbus: MbusLink | None = None
    modbus: ModbusLink | None = None
    mqtt: MqttLink | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.circuit is None) == (not self.channels):
            raise key_error("circuit", "give either circuit or channels")
        if self.channels and min(self.channels) < 1:
            raise key_error("channels", "heat systems are numbered from 1")
        if self.since and self.until and self.until <= self.since:
            raise key_error("until", "must be after from")
        if unknown := sorted(set(self.wraps_at or ()) - set(COUNTER_FIELDS)):
            raise key_error("wraps_at", f"{unknown[0]} is not a counter, such as heat_total_gj")
        if any(not 1980 <= day.year < 2100 for day in self.verified or ()):
            raise key_error("verified", "expected a date from 1980 on, such as 2024-06-30")
        if self.modbus and max(self.routes) > self.modbus.device().systems:
            raise key_error("channels", f"{self.modbus.profile} has no system {max(self.routes)}")
        links = [name for name in ("mbus", "modbus", "mqtt") if getattr(self, name)]
        if len(links) > 1:
            raise key_error(links[1], f"a meter has one link, and this one has {links[0]} too")
        return self

    @property
    def routes(self) -> dict[int, Channel]:
        """Each heat system's destination, by its number from 1."""
        return {1: Channel(circuit=self.circuit)} if self.circuit else self.channels or {}

    @property
    def link(self) -> MbusLink | ModbusLink | MqttLink | None:
        return self.mbus or self.modbus or self.mqtt

    def in_service(self, moment: datetime) -> bool:
        return (self.since or moment) <= moment <= (self.until or moment)

    def reading(self, fields: dict[str, object], system: int = 1) -> Reading:
        """A checked reading of one heat system, addressed to its circuit.

        Raises ReadingError if the fields make no valid reading.
        """
        channel = self.routes[system]
        if channel.pipe:
            fields = _on_pipe(fields, channel.pipe)
        return reading_from({**fields, "circuit": channel.circuit, "meter": self.id})


def _on_pipe(fields: dict[str, object], pipe: Pipe) -> dict[str, object]:
    """A water meter's values under its pipe's names. The rest is not the circuit's."""
    renamed: dict[str, object] = {}
    for name, value in fields.items():
        if name == "resolution" and isinstance(value, dict):
            renamed[name] = _on_pipe(value, pipe) or None
        elif name in ("volume_total_m3", "flow_m3h") or name.startswith("supply_"):
            renamed[f"{pipe}_{name.removeprefix('supply_')}"] = value
        elif name in ("time", "start", "end", "meter_time", "faults") or name.startswith(pipe):
            renamed[name] = value
    return renamed
