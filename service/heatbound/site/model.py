"""What a site file holds."""

from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field

from heatbound.site.alerting import Notification, Zone
from heatbound.site.calendar import hour_phase
from heatbound.site.circuit import CircuitSettings
from heatbound.site.contract import Contract
from heatbound_collectors.config import Config, Id, Text
from heatbound_collectors.meter import Meter


def _check_zone(name: str) -> str:
    try:
        hour_phase(ZoneInfo(name))
    except (ZoneInfoNotFoundError, OSError):
        raise ValueError("unknown time zone; expected a name such as Europe/Moscow") from None
    return name


class CircuitEntry(CircuitSettings):
    id: Id

    @property
    def settings(self) -> CircuitSettings:
        return CircuitSettings.model_construct(
            **{name: getattr(self, name) for name in CircuitSettings.model_fields}
        )


class StationEntry(Config):
    id: Id
    name: Text | None = None
    timezone: Annotated[str, AfterValidator(_check_zone)]
    source: Id | None = None  # the heat source that feeds it
    contract: Contract | None = None
    circuits: list[CircuitEntry] = Field(default_factory=list)


class Site(Config):
    stations: list[StationEntry] = Field(default_factory=list)
    meters: list[Meter] = Field(default_factory=list)
    zones: list[Zone] = Field(default_factory=list)
    notifications: list[Notification] = Field(default_factory=list)


# The lists that are stored as they stand, each entry under its id.
SECTIONS: dict[type[Any], str] = {Zone: "zones", Notification: "notifications"}


def as_document(config: Config) -> dict[str, Any]:
    """Every setting in force, defaults included, as plain data that reads back the same."""
    document = config.model_dump(mode="json", exclude_none=True)
    for name, field in type(config).model_fields.items():
        if getattr(config, name) is None and field.default is not None:
            document[field.alias or name] = None  # such as cold_water, where null means something
    return document
