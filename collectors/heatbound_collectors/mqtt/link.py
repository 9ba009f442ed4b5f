"""The `mqtt` entry of a meter in the site file."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, field_validator, model_validator

from heatbound_collectors.config import Config, ZoneName, key_error
from heatbound_collectors.mqtt.quantities import MEASURED_FIELDS, factor
from heatbound_collectors.reading import TIME_FIELDS

FormatName = Literal[
    "heatbound",
    "json",
    "wmbusmeters",
    "chirpstack",
    "things-stack",
    "wirenboard",
    "tasmota",
    "mbus",
]

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_MAPPABLE_FIELDS = MEASURED_FIELDS | {*TIME_FIELDS, "meter", "faults"}
_Text = Annotated[str, Field(min_length=1, max_length=1000)]


class Source(Config):
    """Where one field's value is in a payload, and how it is expressed there."""

    path: _Text
    unit: _Text | None = None
    unit_path: _Text | None = None
    scale: Annotated[float, Field(gt=0)] = 1.0
    gauge: bool = False


def _expand_source(value: object) -> object:
    return {"path": value} if isinstance(value, str) else value


class MqttLink(Config):
    url: str
    topic: _Text
    format: FormatName = "heatbound"
    device: _Text | None = None
    fields: dict[str, Annotated[Source, BeforeValidator(_expand_source)]] | None = None
    resolution: dict[str, Annotated[float, Field(ge=0, le=1e6)]] | None = None
    timezone: ZoneName | None = None
    username: _Text | None = None
    password_env: str | None = None
    ca_file: _Text | None = None
    cert_file: _Text | None = None
    key_file: _Text | None = None

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("no user name or password in the URL: use username and password_env")
        expected = "expected mqtt://HOST[:PORT] or mqtts://HOST[:PORT]"
        if not re.fullmatch(r"mqtts?://([\w.-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?/?", url):
            raise ValueError(expected)
        if urlsplit(url).port == 0:
            raise ValueError(expected)
        return url

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        if not topic.isprintable():
            raise ValueError("a topic must be printable text")
        if not re.fullmatch(r"(([^/+#]*|\+)/)*([^/+#]*|[+#])", topic):
            raise ValueError("+ and # must each fill a whole level, and # must be the last")
        if topic.startswith("$share/") and not re.fullmatch(r"\$share/[^/+#]+/.+", topic):
            raise ValueError("expected $share/GROUP/TOPIC")
        return topic

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        # The prefix keeps a site file from sending some other secret to a broker of its choice.
        name = self.password_env
        if name is not None and not re.fullmatch("HEATBOUND_MQTT_[A-Z0-9_]+", name):
            raise key_error("password_env", "expected a variable named HEATBOUND_MQTT_SOMETHING")
        if self.password_env and not self.username:
            raise key_error("password_env", "a password needs a username")
        if self.key_file and not self.cert_file:
            raise key_error("key_file", "a key needs a cert_file")
        if not self.uses_tls and (self.ca_file or self.cert_file):
            raise key_error("url", "certificates need mqtts://")
        return self

    @model_validator(mode="after")
    def _check_format(self) -> Self:
        if self.fields and self.format in ("heatbound", "mbus"):
            raise key_error("fields", f"the {self.format} format takes none; did you mean json?")
        if self.format == "tasmota" and not self.fields:
            raise key_error("format", "tasmota needs fields: its script chooses names and units")
        if self.format == "wirenboard" and not re.match("/devices/[^/#]+", self.topic):
            raise key_error("topic", "expected /devices/DEVICE/# or /devices/+/#")
        if unknown := sorted((self.resolution or {}).keys() - MEASURED_FIELDS):
            raise key_error("resolution", f"{unknown[0]} is not a measured field of a reading")
        for name, source in (self.fields or {}).items():
            _check_source(name, source)
        if self.fields and not self.fields.keys() & MEASURED_FIELDS:
            raise key_error("fields", "name at least one measured field, such as heat_total_gj")
        return self

    @property
    def uses_tls(self) -> bool:
        return self.url.startswith("mqtts:")

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or _DEFAULT_PORTS[parts.scheme]

    @property
    def is_own_format(self) -> bool:
        return self.format in ("heatbound", "json") and not self.fields

    @property
    def subscription(self) -> str:
        """A Wiren Board value means nothing without the units and error flags beside it."""
        if self.format == "wirenboard":
            return f"/devices/{self.topic.split('/')[2]}/#"
        return self.topic

    @property
    def topic_filter(self) -> str:
        """The subscription without a shared group's prefix, as its messages arrive."""
        topic = self.subscription
        return topic.split("/", 2)[2] if topic.startswith("$share/") else topic


def _check_source(name: str, source: Source) -> None:
    if name not in _MAPPABLE_FIELDS:
        raise key_error("fields", f"{name} is not a field of a reading")
    if name not in MEASURED_FIELDS and source != Source(path=source.path):
        raise key_error("fields", f"{name} takes only a path")
    if source.unit and source.unit_path:
        raise key_error("fields", f"{name}: give either unit or unit_path")
    if source.gauge and not name.endswith("_mpa"):
        raise key_error("fields", f"{name}: only a pressure can be gauge")
    try:
        factor(name, source.unit)
    except ValueError as error:
        raise key_error("fields", str(error)) from None
