"""The `modbus` entry of a meter in the site file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from heatbound_collectors.config import Config, Duration, ZoneName, key_error
from heatbound_collectors.modbus.catalogue import ProfileError, load_profile
from heatbound_collectors.modbus.profile import (
    Baud,
    Framing,
    InputNumbers,
    Parity,
    PipeNumbers,
    Profile,
)
from heatbound_collectors.transport import SERIAL_SCHEME, check_bus_url

_OVERRIDES = ("baud", "parity", "stop_bits", "pressure", "hour_label")


def _check_url(url: str) -> str:
    return check_bus_url(url, "; for RTU over TCP, add framing: rtu")


class ModbusLink(Config):
    """One device on a bus. What is left out comes from its profile."""

    url: Annotated[str, AfterValidator(_check_url)]
    unit: Annotated[int, Field(strict=True, ge=0, le=255)] = 1
    profile: str
    framing: Framing | None = None
    baud: Baud | None = None
    parity: Parity | None = None
    stop_bits: Literal[1, 2] | None = None
    timeout_s: Annotated[float, Field(gt=0, le=60)] = 3
    retries: Annotated[int, Field(ge=0, le=10)] = 1

    pipes: PipeNumbers | None = None
    inputs: InputNumbers | None = None
    pressure: Literal["gauge", "absolute"] | None = None

    history: Duration = "7d"
    hour_label: Literal["start", "end"] | None = None
    timezone: ZoneName | None = None
    max_clock_offset: Duration = "30m"

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            profile = load_profile(self.profile)
        except ProfileError as error:
            raise key_error("profile", str(error)) from None
        if self.framing == "tcp" and self.url.startswith(SERIAL_SCHEME):
            raise key_error("framing", "a serial port takes rtu or ascii")
        if profile.dialogue == "vkt7" and self.framing not in (None, "rtu"):
            raise key_error("framing", f"{self.profile} takes only rtu")
        for key in ("pipes", "inputs", "pressure", "hour_label"):
            if getattr(self, key) and not getattr(profile, key):
                raise key_error(key, f"does not apply to {self.profile}")
        self._check_wiring(profile)
        return self

    def _check_wiring(self, profile: Profile) -> None:
        for key in ("pipes", "inputs"):
            if max(getattr(self, key) or [1]) > profile.systems:
                raise key_error(key, f"{self.profile} has {profile.systems} heat systems")
        for pipes in (self.pipes or {}).values():
            if max(pipes.values(), default=1) > profile.pipes_per_system:
                raise key_error("pipes", f"a heat system has {profile.pipes_per_system} pipes")
            if len(set(pipes.values())) < len(pipes):
                raise key_error("pipes", "one pipe is named twice")
        quantities = [value for layout in profile.layouts for value in layout.values.values()]
        most = max((value.count or 64 for value in quantities if value.per_input), default=0)
        for inputs in (self.inputs or {}).values():
            if any(number > most for sensors in inputs.values() for number in sensors.values()):
                raise key_error("inputs", f"{self.profile} has at most {most} inputs of a kind")

    @property
    def place(self) -> str:
        return f"{self.url} unit {self.unit}"

    def device(self) -> Profile:
        """The profile, with this meter's own settings in the place of its defaults."""
        profile = load_profile(self.profile)
        own = {key: getattr(self, key) for key in _OVERRIDES if getattr(self, key)}
        own["pipes"] = profile.pipes | (self.pipes or {})
        own["inputs"] = profile.inputs | (self.inputs or {})
        return profile.model_copy(update=own)

    def framing_for(self, profile: Profile) -> Framing:
        if self.url.startswith(SERIAL_SCHEME) or profile.dialogue == "vkt7":
            return self.framing or profile.framing
        return self.framing or "tcp"
