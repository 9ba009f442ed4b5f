"""What a protocol says besides its measurements: rows of a name and a value, above the table."""

import datetime
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Literal

from pydantic import BaseModel

from heatbound.errors import InputError
from heatbound.lab.tables import Row, key_of, plain, read_figures
from heatbound.lab.verification.procedure import Duty, Side
from heatbound_collectors.files.dates import read_date, split_stamp
from heatbound_collectors.files.errors import quote

OPERATIONS = ("inspection", "trial", "software", "tightness")
CONDITIONS = ("air_temp_c", "humidity_percent", "air_pressure_kpa")

Outcome = Literal["passed", "failed"]

_DASHES = "-–—"
_OUTCOMES = {
    "passed": ("pass", "ok", "yes", "да", "годен", "соответствует"),
    "failed": ("fail", "no", "нет", "не годен", "не соответствует"),
}
# Each choice, with the other words for it.
CHOICES: dict[str, dict[str, tuple[str, ...]]] = {
    "kind": {"initial": ("первичная",), "periodic": ("периодическая",)},
    "duty": {"heating": ("нагрев",), "cooling": ("охлаждение",), "both": ("оба",)},
    "flow_sensor": {"supply": ("подающий",), "return": ("обратный",)},
    "method": {"wet": ("проливной",), "dry": ("беспроливной",)},
    **dict.fromkeys(OPERATIONS, _OUTCOMES),
}


class Details(BaseModel):
    organisation: str | None = None
    protocol_number: str | None = None
    date: datetime.date | None = None
    protocol_date: datetime.date | None = None
    kind: Literal["initial", "periodic"] | None = None
    model: str
    serial: str | None = None
    owner: str | None = None
    duty: Duty | Literal["both"] = "heating"
    flow_sensor: Side | None = None
    procedure_number: str | None = None
    standard: list[str] = []
    air_temp_c: float | None = None
    humidity_percent: float | None = None
    air_pressure_kpa: float | None = None
    inspection: Outcome | None = None
    trial: Outcome | None = None
    software: Outcome | None = None
    tightness: Outcome | None = None
    verifier: str | None = None

    @property
    def duties(self) -> tuple[Duty, ...]:
        return ("heating", "cooling") if self.duty == "both" else (self.duty,)

    def absent(self) -> list[str]:
        """Those that a protocol must have, and this one lacks."""
        optional = ("protocol_date", "kind", "owner", "flow_sensor")
        return [name for name, value in self if value in (None, []) and name not in optional]


def read_details(above: Sequence[tuple[str, list[str]]], settings: Sequence[str]) -> Details:
    """`settings` are NAME=VALUE, and overrule the file."""
    stated = []
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals or key_of(name) not in Details.model_fields:
            names = ", ".join(Details.model_fields)
            raise InputError(f"--set {quote(setting)}: expected NAME=VALUE, with one of {names}")
        stated.append((f"--set {name}", [name, value]))
    given = _gather(above) | _gather(stated)
    if "model" not in given:
        raise InputError("name the meter's model: add a row `model`, or give --set model=NAME")
    details = Details.model_validate(given)
    if details.date and details.protocol_date and details.protocol_date < details.date:
        raise InputError(f"protocol_date is before the date of verification, {details.date}")
    return details


def unread_details(above: Sequence[tuple[str, list[str]]]) -> list[str]:
    """Warnings of the rows that look like a name and a value, but are no detail."""
    return [
        f"{place} is left out, since {quote(cells[0])} is not the name of a detail"
        for place, cells in above
        if len(cells) == 2 and _named(place, cells)[0] is None
    ]


def choice(name: str, text: str, place: str) -> str:
    for chosen, others in CHOICES[name].items():
        if key_of(text) in map(key_of, (chosen, *others)):
            return chosen
    raise InputError(f"{place}: {name} is {quote(text)}; expected {' or '.join(CHOICES[name])}")


def _gather(rows: Sequence[tuple[str, list[str]]]) -> dict[str, object]:
    given: dict[str, object] = {}
    standards = []
    for place, cells in rows:
        name, values = _named(place, cells)
        if not (name and any(plain(value).strip(_DASHES) for value in values)):
            continue
        if name == "standard":
            standards.append(", ".join(map(plain, values)))
        elif len(values) > 1:
            raise InputError(
                f"{place}: {name} has several cells; put a value with commas in quotes"
            )
        elif (value := _value(name, values[0], place)) != given.setdefault(name, value):
            raise InputError(f"{place}: {name} is given twice")
    return given | ({"standard": standards} if standards else {})


def _named(place: str, cells: list[str]) -> tuple[str | None, list[str]]:
    """The name may stand first, or after its caption."""
    keys = [key_of(cell) for cell in cells[:2]]
    found = [at for at, key in enumerate(keys) if key in Details.model_fields]
    if found:
        at = 1 if found == [0, 1] and (len(cells) > 2 or keys[0] == keys[1]) else found[0]
        return keys[at], cells[at + 1 :]
    for key in keys[: len(cells) - 1]:
        if nearest := get_close_matches(key[:80], Details.model_fields, n=1, cutoff=0.8):
            raise InputError(f"{place}: unknown name {quote(key)}; did you mean {nearest[0]}?")
    return None, []


def _value(name: str, cell: str, place: str) -> object:
    if name in CHOICES:
        return choice(name, cell, place)
    if name in CONDITIONS:
        return read_figures([Row(place, 0, {name: cell})], bool)[0].get(name)
    return _date(cell, f"{place}, {name}") if name.endswith("date") else plain(cell)


def _date(cell: str, where: str) -> datetime.date:
    printed = read_date(split_stamp(cell)[0].rstrip(" T"))
    days = set()
    if printed and len(printed.numbers) == 3:
        orders = ("dmy",) if printed.separator == "." else ("dmy", "mdy")
        days = {day for order in orders if (day := printed.as_date(order))}
    if len(days) != 1 or not 1980 <= min(days).year < 2090:
        raise InputError(f"{where}: write {quote(cell)} as year-month-day, such as 2026-01-31")
    return days.pop()
