"""Alert thresholds, zones, and where notifications go."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from heatbound_collectors.config import CircuitPath, Config, Duration, Id, key_error

Kind = Literal[
    "leak",
    "reverse_imbalance",
    "imbalance_shift",
    "burst",
    "night_draw",
    "no_data",
    "device_fault",
    "stuck_sensor",
    "low_delta_t",
    "high_return_temperature",
    "bound_above_limit",
    "meter_mismatch",
    "clock_offset",
    "verification_due",
    "zone_loss",
    "link_down",
]
Severity = Literal["info", "warning", "critical"]
Language = Literal["en", "ru"]

_Percent = Annotated[float, Field(gt=0, le=100)]
_Celsius = Annotated[float, Field(ge=0, le=250)]
_Rate = Annotated[float, Field(ge=0, le=1e6)]


class AlertSettings(Config):
    """A circuit's own thresholds."""

    disabled: tuple[Kind, ...] = ()
    shift_min_percent: _Percent = 0.1
    burst_percent: _Percent = 10
    night_hours: Annotated[tuple[Annotated[int, Field(ge=0, le=11)], ...], Field(min_length=1)] = (
        2,
        3,
        4,
    )
    night_rise_percent: Annotated[float, Field(gt=0, le=10_000)] = 50
    no_data_after: Duration | None = None
    low_delta_t_k: Annotated[float, Field(gt=0, le=150)] | None = None
    # Supply temperature → the highest return temperature that goes with it.
    return_schedule_c: Annotated[dict[_Celsius, _Celsius], Field(min_length=1)] | None = None
    return_margin_k: Annotated[float, Field(ge=0, le=100)] = 3
    bound_limit_percent: _Percent | None = None
    clock_offset_s: Annotated[float, Field(gt=0)] = 300
    verification_notice_days: Annotated[int, Field(ge=0, le=730)] = 60

    @model_validator(mode="after")
    def _check(self) -> Self:
        if shared := {"zone_loss", "link_down"}.intersection(self.disabled):
            raise key_error("disabled", f"{min(shared)} is not one circuit's alert")
        return self


class Zone(Config):
    """A part of the network: what its sources send and its consumers do not get is its loss."""

    id: Id
    sources: Annotated[tuple[CircuitPath, ...], Field(min_length=1)]
    consumers: Annotated[tuple[CircuitPath, ...], Field(min_length=1)]
    expected_loss_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    expected_loss_gj_h: _Rate | None = None
    expected_loss_t_h: _Rate = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        paths = self.sources + self.consumers
        if len(set(paths)) < len(paths):
            twice = next(path for path in paths if paths.count(path) > 1)
            raise key_error("consumers", f"{twice} is in the zone twice")
        return self

    def circuit_paths(self) -> set[str]:
        return {*self.sources, *self.consumers}


def _check_variable(name: str) -> str:
    # The prefix keeps a site file from sending some other secret to a target of its choice.
    if not re.fullmatch("HEATBOUND_[A-Z0-9_]+", name) or name == "HEATBOUND_DATABASE_URL":
        raise ValueError("expected the name of a variable of its own, such as HEATBOUND_DUTY_MAIL")
    return name


def _check_webhook(url: str) -> str:
    parts = urlsplit(url)
    is_plain = url.isprintable() and " " not in url
    if not (is_plain and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0):
        raise ValueError("expected an http:// or https:// address")
    if "@" in parts.netloc:
        raise ValueError("no user name or password in the address: requests are signed instead")
    return url


_Variable = Annotated[str, AfterValidator(_check_variable)]


class Notification(Config):
    """One target, and which alerts go to it."""

    id: Id
    webhook: Annotated[str, Field(max_length=2000), AfterValidator(_check_webhook)] | None = None
    secret_env: _Variable | None = None
    apprise_env: _Variable | None = None
    kinds: Annotated[tuple[Kind, ...], Field(min_length=1)] | None = None
    min_severity: Severity = "info"
    stations: Annotated[tuple[Id, ...], Field(min_length=1)] | None = None
    language: Language = "en"
    group_wait: Duration | None = "10s"
    repeat_every: Duration | None = "4h"
    enabled: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.webhook is None) == (self.apprise_env is None):
            raise key_error("webhook", "give either webhook or apprise_env")
        if (self.webhook is None) != (self.secret_env is None):
            raise key_error("secret_env", "a webhook, and only a webhook, takes a signing key")
        return self
