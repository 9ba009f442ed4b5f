"""The names and units of vocabulary.yaml, ready for matching."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.resources import files

import yaml

from heatbound_collectors.units import ATMOSPHERE_MPA, GJ_PER

_LOOK_ALIKES = str.maketrans("авеёкмнорстух", "abeekmhopctyx")
_DATA = yaml.safe_load(files(__package__).joinpath("vocabulary.yaml").read_text("utf-8"))


@dataclass(frozen=True, slots=True)
class Unit:
    name: str
    quantity: str
    size: float
    offset: float


def fold(text: str) -> str:
    """The form in which names are compared.

    >>> fold("Тпод_1") == fold("tПОД 1")
    True
    """
    plain = unicodedata.normalize("NFKC", text[:500]).lower().replace("∆", "δ")
    return " ".join(re.findall(r"[^\W_]+", plain.translate(_LOOK_ALIKES)))


def compact(text: str) -> str:
    return fold(text).replace(" ", "")


def _any_of(patterns: Iterable[str]) -> re.Pattern[str]:
    return re.compile("|".join(f"(?:{pattern})" for pattern in patterns).translate(_LOOK_ALIKES))


def _unit(name: str, quantity: str, size: float | None) -> Unit:
    gauge = quantity == "pressure" and not name.endswith("abs")
    offset = float(ATMOSPHERE_MPA) if gauge else _DATA["offsets"].get(name, 0.0)
    return Unit(name, quantity, float(size or GJ_PER[name]), offset)


UNITS = {
    name: _unit(name, quantity, entry[0])
    for quantity, units in _DATA["units"].items()
    for name, entry in units.items()
}
_SPELLINGS = {
    compact(spelling): UNITS[name]
    for units in _DATA["units"].values()
    for name, entry in units.items()
    for spelling in (name, *entry[1:])
}


def find_unit(text: str) -> Unit | None:
    return _SPELLINGS.get(compact(text))


def units_of(quantity: str) -> list[Unit]:
    return [unit for unit in UNITS.values() if unit.quantity == quantity]


ROLES = {role: _any_of(patterns) for role, patterns in _DATA["roles"].items()}
NAMES = [(_any_of(entry["match"]), entry) for entry in _DATA["names"]]
DERIVED = _any_of(_DATA["derived"])
PHRASES = [(_any_of([old]), new) for old, new in _DATA["phrases"].items()]
# Each word's pattern, its class, and what it says.
WORDS: list[tuple[re.Pattern[str], str, tuple[str, ...]]] = [
    *((_any_of([word]), "symbol", tuple(says)) for word, says in _DATA["symbols"].items()),
    *((_any_of([word]), "quantity", tuple(says)) for word, says in _DATA["words"].items()),
    *((_any_of(words), "pipe", (pipe,)) for pipe, words in _DATA["pipes"].items()),
    (_any_of(_DATA["counter_words"]), "kind", ("snapshots",)),
    (_any_of(_DATA["increment_words"]), "kind", ("records",)),
    (_any_of(_DATA["filler_words"]), "filler", ()),
]
LABELS = {name: _any_of([pattern]) for name, pattern in _DATA["labels"].items()}
SERIAL_LABEL: str = _DATA["serial_label"]
SYSTEM_LABEL: str = _DATA["system_label"]
REPORT_HOUR_LABEL: str = _DATA["report_hour_label"]
ZONE_LABEL: str = _DATA["zone_label"]
NO_VALUE = frozenset(_DATA["no_value"])
NO_FAULT = frozenset(_DATA["no_fault"])
MONTHS: list[str] = _DATA["months"]


def is_label(name: str, text: str) -> bool:
    return LABELS[name].fullmatch(fold(text)) is not None
