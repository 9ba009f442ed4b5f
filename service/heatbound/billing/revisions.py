"""Whether two statements of one period differ, by how much, and why."""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from heatbound.billing.inputs import Inputs, during
from heatbound.billing.lines import difference
from heatbound.billing.statement import Change, Content, Issued, Lines, Remark, remark
from heatbound.hours.facts import Facts
from heatbound.hours.identity import InForce
from heatbound.site.changes import changes
from heatbound.site.model import as_document
from heatbound.site.timeline import Versions, from_moment


def differences(issued: Mapping[str, Any], now: Content) -> list[str]:
    """Where a stored statement differs from one computed now. Payable lines come first."""
    found = _differences(
        {name: issued.get(name) for name in Content.model_fields}, now.model_dump(mode="json"), ""
    )
    return sorted(found, key=lambda line: not line.startswith("payable"))


def _differences(old: object, new: object, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            # A remark is its code and figures; a later version may word it otherwise.
            if not (key == "text" and "code" in old):
                yield from _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, f"{path}[{index}]")
    elif not _same(old, new):
        yield f"{path}: {str(old)[:80]} → {str(new)[:80]}"


def _same(old: object, new: object) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        # The last bits depend on the processor. Amounts are strings, and so must be equal.
        return math.isclose(old, new, rel_tol=1e-10, abs_tol=2e-9)
    return old == new


def change(old: Issued, old_inputs: Inputs, new: Content, inputs: Inputs, version: str) -> Change:
    def less(now: Lines | None, was: Lines | None) -> Lines | None:
        return difference(now, was) if now and was and new.unit == old.unit else None

    causes = list(_causes(old_inputs, inputs))
    if version != old.version:
        causes.append(remark("cause_version", old=old.version, new=version))
    return Change(
        payable=less(new.payable, old.payable),
        payable_cooling=less(new.payable_cooling, old.payable_cooling),
        causes=causes,
    )


def _causes(old: Inputs, new: Inputs) -> Iterator[Remark]:
    for name, facts in new.circuits.items():
        if name not in old.circuits:
            yield remark("cause_circuit", circuit=name)
            continue
        before = old.circuits[name]
        yield from _reading_causes(name, before, facts, new)
        yield from _note_causes(name, before, facts, new)
        if details := _dated_changes(before.timeline, facts.timeline, new):
            yield remark("cause_settings", circuit=name, details=details)
        if details := "; ".join(changes(_meters(before), _meters(facts))):
            yield remark("cause_meters", circuit=name, details=details)
    if details := _dated_changes(old.terms, new.terms, new):
        yield remark("cause_contract", details=details)
    if (old.station_name, old.zone.key) != (new.station_name, new.zone.key):
        yield remark("cause_station")
    if days := {day for day, _ in old.outdoor_c.items() ^ new.outdoor_c.items()}:
        yield remark("cause_outdoor", days=len(days))


def _reading_causes(circuit: str, old: Facts, new: Facts, inputs: Inputs) -> Iterator[Remark]:
    """Readings beside the period are named only if none within it has changed."""
    before, after = _by_identity(old), _by_identity(new)
    changed = {key for key in before | after if before.get(key) != after.get(key)}
    inside = {key for key in changed if key[2] > inputs.start and key[1] < inputs.end}
    if inside:
        yield remark(
            "cause_readings",
            circuit=circuit,
            added=len(inside - before.keys()),
            removed=len(inside - after.keys()),
            altered=len(inside & before.keys() & after.keys()),
        )
    elif changed:
        yield remark("cause_neighbours", circuit=circuit)


def _by_identity(facts: Facts) -> dict[tuple[str | None, datetime, datetime], InForce]:
    return {(e.reading.meter, e.reading.start, e.reading.end): e for e in facts.readings}


def _note_causes(circuit: str, old: Facts, new: Facts, inputs: Inputs) -> Iterator[Remark]:
    for code, own, other in (("cause_note", new, old), ("cause_note_retracted", old, new)):
        for note in own.notes:
            if note not in other.notes:
                start, end = (f"{t.astimezone(inputs.zone):%F %R}" for t in (note.start, note.end))
                yield remark(code, circuit=circuit, kind=note.kind, start=start, end=end)


def _dated_changes(old: Versions[Any], new: Versions[Any], inputs: Inputs) -> str:
    old, new = (during(versions, inputs.start, inputs.end) for versions in (old, new))
    moments = sorted({max(v.since or inputs.start, inputs.start) for v in (*old, *new)})
    lines = (
        line
        for moment in moments
        for line in changes(*(as_document(from_moment(v, moment)[0].settings) for v in (old, new)))
    )
    return "; ".join(dict.fromkeys(lines))


def _meters(facts: Facts) -> dict[str, Any]:
    return {serial: as_document(meter) for serial, meter in facts.meters.items()}
