"""Numbers, times and circuits as they are typed into a form. What is in doubt is refused."""

import math
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count, takewhile
from zoneinfo import ZoneInfo

from heatbound.errors import InputError, NotFoundError
from heatbound.operations.corrections.entry import checked_reason
from heatbound.operations.directory import all_circuits, one_circuit
from heatbound.site.typed import tidied, typed_moment, typed_number
from heatbound.store.site import Circuit
from heatbound.web.forms import FieldError
from heatbound.web.visit import HEAT_UNITS, Visit
from heatbound_collectors.parsing import EARLIEST, LATEST
from heatbound_collectors.units import GJ_PER

_NUMBER_CHARACTERS_MAX = 40
_CHOICES_MAX = 500


def number(visit: Visit, field: str) -> float:
    text = visit.required(field)
    try:
        value = typed_number(tidied(text)) if len(text) <= _NUMBER_CHARACTERS_MAX else math.inf
    except ValueError as error:
        raise FieldError(field, str(error)) from None
    if not math.isfinite(value):
        raise FieldError(field, visit._("This number is too long"))
    return value


def in_field_unit(visit: Visit, field: str, reading_field: str) -> float:
    """Heat is typed in the unit that is chosen beside it; the rest in their fields' own."""
    value = number(visit, field)
    if not reading_field.endswith("_gj"):
        return value
    size = GJ_PER[visit.picked(f"{field}.unit", HEAT_UNITS)]
    return float(size * Decimal(repr(value)))


def moment(visit: Visit, field: str, zone: ZoneInfo) -> datetime:
    """A time on the station's clock, with its offset."""
    text = visit.required(field)
    try:
        wall = typed_moment(text)
    except ValueError as error:
        raise FieldError(field, str(error)) from None
    if not EARLIEST.year <= wall.year < LATEST.year:
        years = {"first": EARLIEST.year, "last": LATEST.year - 1}
        raise FieldError(field, visit._("The year must be from {first} to {last}", **years))
    if wall.tzinfo:
        return wall
    first, second = (wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != wall:
        cause = visit._("The clocks in {zone} skip this time", zone=zone.key)
        raise FieldError(field, cause)
    passage = visit.text(f"{field}.passage")
    if first.utcoffset() != second.utcoffset() and passage not in ("first", "second"):
        raise FieldError(field, visit._("This time occurs twice, as the clocks go back. Say which"))
    return datetime.fromisoformat((second if passage == "second" else first).isoformat())


def numbered(visit: Visit, stem: str) -> list[str]:
    """The fields `stem.0`, `stem.1` and so on."""
    names = takewhile(visit.form.__contains__, (f"{stem}.{index}" for index in count()))
    return [visit.text(name) for name in names]


def circuit(visit: Visit, field: str = "circuit") -> Circuit:
    try:
        return one_circuit(visit.database, visit.required(field))
    except NotFoundError as error:
        raise FieldError(field, str(error)) from None


def reason(visit: Visit) -> str:
    try:
        return checked_reason(visit.text("reason"))
    except InputError as error:
        raise FieldError("reason", str(error)) from None


def circuit_choices(visit: Visit) -> list[tuple[str, str]] | None:
    """None if there are too many for a list, so that the circuit is typed."""
    if visit.outline.stations > _CHOICES_MAX:
        return None
    choices = [(c.path, f"{c.station.name} · {c.name}") for c in all_circuits(visit.database)]
    return sorted(choices, key=lambda choice: choice[1].casefold())
