"""What a column's heading says that it holds."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from heatbound_collectors.files import vocabulary
from heatbound_collectors.files.table import Kind
from heatbound_collectors.files.vocabulary import UNITS, Unit, compact, find_unit, fold
from heatbound_collectors.reading import FAULT_TIMERS, PIPES

AMOUNTS = ("heat", "mass", "volume")
ADDITIVE = (*AMOUNTS, "volume_temp", "hours")
TIME_ROLES = ("time", "start", "end")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{3})(?=[A-Z])")
_Word = tuple[str, tuple[str, ...]]


@dataclass(frozen=True, slots=True)
class Meaning:
    what: str
    """A quantity, a role such as `time` or `meter`, `derived` or `ignore`."""
    pipe: str | None = None
    unit: Unit | None = None
    unknown_unit: str = ""
    kind: Kind | None = None
    by_symbol: bool = False
    """Named as in printed reports, by a letter such as Q rather than by a word."""

    @property
    def is_quantity(self) -> bool:
        return bool(vocabulary.units_of(self.what))

    @property
    def description(self) -> str:
        """A field or role for a mapping; plain words where it is open whether it is a counter."""
        if not self.is_quantity:
            return self.what
        kinds: tuple[Kind, ...] = (self.kind,) if self.kind else ("records", "snapshots")
        pipe = None if self.what == "power" else self.pipe
        names = {name for kind in kinds if (name := field_for(self.what, pipe, kind))}
        if len(names) == 1 and (self.kind or self.what not in AMOUNTS):
            return names.pop()
        words = f"{self.pipe or ''} {self.what}".strip().replace("_", " ")
        return words if self.what in (*AMOUNTS, "hours") and read_heading(words) else "ignore"


def _fields() -> dict[str, Meaning]:
    def entry(unit: str, pipe: str | None = None, kind: Kind | None = None) -> Meaning:
        return Meaning(UNITS[unit].quantity, pipe, UNITS[unit], kind=kind)

    fields = {
        "heat_gj": entry("GJ", kind="records"),
        "heat_total_gj": entry("GJ", kind="snapshots"),
        "volume_total_m3": entry("m3", kind="snapshots"),
        "flow_m3h": entry("m3/h", kind="snapshots"),
        "power_kw": entry("kW", kind="snapshots"),
        "working_hours": entry("h", kind="records"),
        "working_hours_total": entry("h", kind="snapshots"),
        "cold_water_temp_c": entry("°C", "cold_water", "records"),
        "leak_mass_t": entry("t", "leak", "records"),
    }
    for timer in FAULT_TIMERS:
        fields[f"fault_hours.{timer}"] = entry("h", timer, "records")
    for pipe in PIPES:
        fields |= {
            f"{pipe}_mass_t": entry("t", pipe, "records"),
            f"{pipe}_mass_total_t": entry("t", pipe, "snapshots"),
            f"{pipe}_volume_m3": entry("m3", pipe, "records"),
            f"{pipe}_volume_total_m3": entry("m3", pipe, "snapshots"),
            f"{pipe}_flow_m3h": entry("m3/h", pipe, "snapshots"),
            f"{pipe}_volume_temp_total_m3c": entry("m3·°C", pipe, "snapshots"),
            f"{pipe}_temp_c": entry("°C", pipe),
            f"{pipe}_pressure_mpa": entry("MPa abs", pipe),
        }
    return fields


FIELDS = _fields()
# Other programs give this name to a counter too.
_FIELD_HEADINGS = {
    fold(name): replace(meaning, kind=None) if name == "working_hours" else meaning
    for name, meaning in FIELDS.items()
}


def field_for(what: str, pipe: str | None, kind: Kind) -> str | None:
    for name, meaning in FIELDS.items():
        if (meaning.what, meaning.pipe) == (what, pipe) and meaning.kind in (None, kind):
            return name
    return None


@lru_cache(maxsize=4096)
def read_heading(heading: str) -> Meaning | None:
    """The meaning of a heading, whose rows are parted by line breaks; None if it is not known.

    >>> meaning = read_heading("Gобр[тонн]")
    >>> meaning.what, meaning.pipe, meaning.unit.name
    ('mass', 'return', 't')
    """
    if len(heading) > 200:
        return None
    if own := _own_field(heading):
        return own
    for name, unit in _name_and_unit(heading):
        if meaning := _read_name(fold(name), unit):
            return meaning
    if (spaced := _CAMEL_HUMP.sub(" ", heading)) != heading and (meaning := read_heading(spaced)):
        return meaning
    name, *rest = _segments(heading) or [""]
    meaning = _read_name(fold(name), None) if rest else None
    if meaning is None or meaning.what in ("time", "start", "end", "hour", "faults"):
        return meaning
    if meaning.is_quantity and not any(map(find_unit, rest)):
        return replace(meaning, unknown_unit=" ".join(rest))
    return None


def read_with_unit(heading: str, unit: Unit) -> Meaning | None:
    """The heading's meaning if this were its unit: G in m3 is a volume."""
    names = [name for name, _ in _name_and_unit(heading)] + _segments(heading)[:1]
    meanings = (_read_name(fold(name), unit) for name in names)
    return next((meaning for meaning in meanings if meaning and meaning.is_quantity), None)


def unit_in(heading: str, quantity: str) -> Unit | None:
    if own := _own_field(heading):
        return own.unit if own.what == quantity else None
    units = (unit for _, unit in _name_and_unit(heading))
    return next((unit for unit in units if unit and unit.quantity == quantity), None)


def names_for(heading: str) -> set[str]:
    """The ways in which a user may name a column: with or without its unit."""
    names = [heading, *_segments(heading)[:1], *(name for name, _ in _name_and_unit(heading))]
    return set(map(compact, names))


def _own_field(heading: str) -> Meaning | None:
    """A reading's field as the heading, perhaps with its unit said again."""
    name, *rest = _segments(heading) or [""]
    own = _FIELD_HEADINGS.get(fold(name))
    if own is None or own.unit is None:
        return None
    units = map(find_unit, rest)
    return own if all(unit and own.unit.name.startswith(unit.name) for unit in units) else None


def _segments(heading: str) -> list[str]:
    return [part for part in re.split(r"[\[\](){},;\n]", heading) if fold(part)]


def _name_and_unit(heading: str) -> list[tuple[str, Unit | None]]:
    """Each way to part a heading into a name and a unit, the likeliest first."""
    segments = _segments(heading)
    ways: list[tuple[str, Unit | None]] = []
    for size in (2, 1):  # Two segments make a unit in "MPa (abs)".
        for at in reversed(range(1, len(segments) - size + 1)):
            if unit := find_unit(" ".join(segments[at : at + size])):
                ways.append((" ".join(segments[:at] + segments[at + size :]), unit))
    if not ways:
        return [(heading, None), *_ending_in_a_unit(heading)]
    said_twice = [way for name, unit in ways for way in _ending_in_a_unit(name) if way[1] == unit]
    return [*ways, *said_twice]


def _ending_in_a_unit(name: str) -> list[tuple[str, Unit]]:
    words = fold(name).split()
    units = ((at, find_unit(" ".join(words[at:]))) for at in range(1, len(words)))
    return [(" ".join(words[:at]).removesuffix(" in"), unit) for at, unit in units if unit]


def _read_name(name: str, unit: Unit | None) -> Meaning | None:
    for pattern, entry in vocabulary.NAMES:
        fits = unit.quantity == entry["quantity"] if unit else "unit" not in entry
        if fits and pattern.fullmatch(name):
            return Meaning(entry["quantity"], entry.get("pipe"), unit, by_symbol=True)
    for role, pattern in vocabulary.ROLES.items():
        if unit is None and pattern.fullmatch(name):
            return Meaning(role)
    for pattern, new in vocabulary.PHRASES:
        name = pattern.sub(new, name)
    words = [_split_word(word) for word in name.split()]
    if all(words) and (meaning := _from_words([part for word in words for part in word], unit)):
        return meaning
    return Meaning("derived") if vocabulary.DERIVED.fullmatch(name) else None


@lru_cache(maxsize=4096)
def _split_word(word: str, parts: int = 3) -> tuple[_Word, ...]:
    """A word, or a few run together as in `Gпод` and `SupplyTemp`; empty if not known."""
    for pattern, word_class, says in vocabulary.WORDS:
        if pattern.fullmatch(word):
            return ((word_class, says),)
    for cut in reversed(range(1, len(word)) if parts > 1 else ()):
        head = _split_word(word[:cut], 1)
        if not head or (cut < 3 and head[0][0] != "symbol"):
            continue
        tail = _split_word(word[cut:], parts - 1)
        if tail and tail[0][0] != "symbol" and (tail[0][0] != "filler" or len(word) - cut > 2):
            return head + tail
    return ()


def _from_words(words: list[_Word], unit: Unit | None) -> Meaning | None:
    def said_by(*classes: str) -> list[tuple[str, ...]]:
        return [says for word_class, says in words if word_class in classes]

    pipes = {says[0] for says in said_by("pipe")}
    choices = said_by("symbol", "quantity")
    if unit and (choices or pipes or said_by("kind") or unit.quantity == "heat") and words:
        choices.append((unit.quantity,))
    if len(pipes) > 1 or len(said_by("symbol")) > 1 or not choices:
        return None
    possible = [what for what in choices[0] if all(what in other for other in choices)]
    if not possible:
        return None
    kinds = said_by("kind") if possible[0] in ADDITIVE else []
    kind: Kind | None = None
    if kinds:
        kind = "records" if ("records",) in kinds else "snapshots"
    by_symbol = not said_by("quantity")
    return Meaning(possible[0], min(pipes, default=None), unit, kind=kind, by_symbol=by_symbol)
