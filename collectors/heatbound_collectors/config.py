"""Building blocks for the parts of a site file."""

import re
from difflib import get_close_matches
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    model_validator,
)
from pydantic_core import PydanticCustomError

_ID = r"(?!\.+(?:/|$))[\w.-]{1,64}"
_SECONDS_PER = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def key_error(key: str, message: str) -> PydanticCustomError:
    """An error that a model's own validator pins on one of its keys, so that the line is right."""
    return PydanticCustomError("key", "{message}", {"key": key, "message": message})


class Config(BaseModel):
    """A mapping in a site file. An unknown key is refused, with the nearest known one."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, serialize_by_alias=True
    )

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_unknown_keys(cls, data: object, build: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    nearest = get_close_matches(str(key)[:80], known, n=1, cutoff=0)
                    raise key_error(str(key), f"unknown key; the nearest known is {nearest[0]}")
        return build(data)


def _check_id(value: object) -> object:
    if not isinstance(value, str):
        raise ValueError("an id must be text: put it in quotes, or YAML drops its leading zeros")
    if not re.fullmatch(_ID, value):
        raise ValueError("an id is 1 to 64 letters, digits, '-', '_' and '.'")
    return value


def _check_circuit_path(value: object) -> object:
    if not isinstance(value, str) or not re.fullmatch(f"{_ID}/{_ID}", value):
        raise ValueError("expected station/circuit, such as block-12/heating")
    return value


def duration_s(text: str) -> int:
    """The seconds in an interval.

    >>> duration_s("15m")
    900
    """
    found = re.fullmatch(r"([1-9][0-9]{0,5})([smhd])", text)
    if not found:
        raise ValueError("expected a whole number of s, m, h or d, such as 15m")
    return int(found[1]) * _SECONDS_PER[found[2]]


def _check_duration(value: object) -> object:
    duration_s(str(value))
    return value


def _check_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, OSError, ValueError):
        raise ValueError("expected a time zone such as Europe/Moscow, UTC or Etc/GMT-3") from None


ZoneName = Annotated[str, AfterValidator(_check_zone)]
Id = Annotated[str, BeforeValidator(_check_id)]
CircuitPath = Annotated[str, BeforeValidator(_check_circuit_path)]
Duration = Annotated[str, BeforeValidator(_check_duration)]


def _check_printable(text: str) -> str:
    if not " ".join(text.split()).isprintable():
        raise ValueError("must not hold control characters")
    return text


Text = Annotated[
    str, Field(max_length=500, coerce_numbers_to_str=True), AfterValidator(_check_printable)
]


def _refuse_truth_values(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


Number = Annotated[float, BeforeValidator(_refuse_truth_values)]
