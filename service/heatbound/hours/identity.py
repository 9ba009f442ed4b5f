"""What is in force when several readings have the same circuit, meter, kind and times."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from msgspec import structs

from heatbound_collectors.reading import IDENTITY_FIELDS, Reading

Outcome = Literal["accepted", "duplicate", "conflict"]


class Arrival(NamedTuple):
    reading: Reading
    replaces: bool = False  # its batch overrules what it conflicts with


class InForce(NamedTuple):
    reading: Reading
    conflicts: tuple[Reading, ...] = ()  # kept, but not in force


def settle(arrivals: Iterable[Arrival]) -> InForce:
    """Merge one identity's readings, in order of arrival. Of two that differ, the first holds."""
    (reading, _), *later = arrivals
    conflicts: list[Reading] = []
    for arrival in later:
        if arrival.replaces:
            reading = _merge(reading, arrival.reading)
            # Someone has chosen a value for these fields, which ends the disputes about them.
            decided = _values(arrival.reading).keys()
            conflicts = [old for old in conflicts if set(differences(reading, old)) - decided]
        elif differences(reading, arrival.reading):
            conflicts.append(arrival.reading)
        else:
            reading = _merge(reading, arrival.reading)
    return InForce(reading, tuple(conflicts))


def judge(earlier: list[Arrival], arrival: Arrival) -> tuple[Outcome, bool]:
    """What a new arrival is, and whether it holds anything that is not yet stored."""
    before = settle(earlier)
    if not arrival.replaces and differences(before.reading, arrival.reading):
        return "conflict", arrival.reading not in before.conflicts
    is_news = settle([*earlier, arrival]) != before
    return ("accepted" if is_news else "duplicate"), is_news


def differences(first: Reading, second: Reading) -> list[str]:
    """The fields that both have, with different values."""
    others = _values(second)
    return [
        name
        for name, value in _values(first).items()
        if name in others and not _same(value, others[name])
    ]


def _values(reading: Reading) -> dict[str, object]:
    return {
        name: value
        for name, value in structs.asdict(reading).items()
        if value is not None and name not in IDENTITY_FIELDS and name != "resolution"
    }


def _same(first: object, second: object) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        # One amount that came through two units differs in its last bits.
        return math.isclose(first, second, rel_tol=1e-13)
    if isinstance(first, list) and isinstance(second, list):
        return set(map(str, first)) == set(map(str, second))
    return first == second


def _merge(old: Reading, new: Reading) -> Reading:
    known = _values(old)
    changed = {name: v for name, v in _values(new).items() if not _same(known.get(name), v)}
    steps = dict(old.resolution or {})
    for name in changed.keys() & known.keys():
        steps.pop(name, None)
    for name, step in (new.resolution or {}).items():
        steps[name] = max(step, steps.get(name, 0))  # the coarser, whichever came first
    if steps != (old.resolution or {}):
        changed["resolution"] = steps
    return structs.replace(old, **changed)
