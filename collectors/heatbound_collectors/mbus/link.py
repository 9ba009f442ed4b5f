"""The `mbus` entry of a meter in the site file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from heatbound_collectors.config import Config, Duration, key_error
from heatbound_collectors.mbus.address import Identity
from heatbound_collectors.mbus.frames import ANY_METER, LAST_PRIMARY
from heatbound_collectors.transport import check_bus_url


def _check_primary(address: int) -> int:
    if not (0 <= address <= LAST_PRIMARY or address == ANY_METER):
        raise ValueError("a primary address is 0 to 250, or 254 for the only meter on a line")
    return address


def _check_secondary(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("a secondary address must be text: put it in quotes")
    Identity.parse(value)
    return value.upper()


class MbusLine(Config):
    """A bus, and how patiently to speak on it."""

    url: Annotated[str, AfterValidator(check_bus_url)]
    baud: Literal[300, 600, 1200, 2400, 4800, 9600, 19200, 38400] = 2400
    timeout_s: Annotated[float, Field(gt=0, le=60)] | None = None
    retries: Annotated[int, Field(ge=0, le=10)] = 2


class MbusLink(MbusLine):
    """One meter on a bus."""

    address: Annotated[int, Field(strict=True), AfterValidator(_check_primary)] | None = None
    secondary: Annotated[str, BeforeValidator(_check_secondary)] | None = None
    reset_subcode: Annotated[int, Field(strict=True, ge=0, le=255)] | None = None
    max_telegrams: Annotated[int, Field(ge=1, le=100)] = 8
    min_interval: Duration | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.address is None) == (self.secondary is None):
            raise key_error("address", "give either address or secondary")
        return self

    @property
    def place(self) -> str:
        if self.secondary:
            return f"{self.url} secondary address {self.secondary}"
        return f"{self.url} address {self.address}"
