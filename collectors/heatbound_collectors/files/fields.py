"""Which field of a reading each column fills, and whether the table holds counters."""

from collections import defaultdict
from typing import Literal

import numpy as np

from heatbound_collectors.files.errors import FileError
from heatbound_collectors.files.meaning import ADDITIVE, AMOUNTS, field_for
from heatbound_collectors.files.sequence import Sequence
from heatbound_collectors.files.sources import Source, in_use
from heatbound_collectors.files.table import WARNING, Kind

Sign = Literal["records", "snapshots", "rising"]
# A load that grows for fewer rows than this may well be a cold spell, not a counter.
_SURE_RISES = 12
_FLOWS = ("mass", "volume")


def settle_pipes(sources: list[Source]) -> None:
    """Resolve the subscripts whose meaning depends on the other columns."""
    if "short_return" in _pipes(sources) and "supply" not in _pipes(sources):
        _rename(sources, {"supply_or_makeup": "supply", "short_return": "return"})
    if not _pipes(sources, *_FLOWS) & {"makeup", "supply_or_makeup"}:
        note = "taken as the cold water, since no make-up flow is metered"
        if "cold_water" not in _pipes(sources):
            _rename(in_use(sources, "temperature"), {"supply_or_makeup": "cold_water"}, note)
    flows = _pipes(sources, *_FLOWS)
    if not flows & {"supply", None} and flows & {"hot", "hot_return"}:
        note = "a hot-water table with no M1: its own pipes are the supply and the return"
        _rename(sources, {"hot": "supply", "hot_water": "supply", "hot_return": "return"}, note)
    second_system = "hot_return" in _pipes(sources, *_FLOWS)
    for source in in_use(sources):
        if second_system and source.pipe in ("hot", "hot_water", "hot_return"):
            source.leave_out("belongs to a second system; read that with a --mapping")
        elif source.pipe == "hot" and _is_difference(source, sources):
            source.leave_out("equals supply minus return, so it is not a meter of its own")
    _rename(sources, {"hot": "hot_water", "supply_or_makeup": "makeup"})


def _pipes(sources: list[Source], *quantities: str) -> set[str | None]:
    return {source.pipe for source in in_use(sources, *quantities)}


def _rename(sources: list[Source], pipes: dict[str, str], note: str = "") -> None:
    for source in in_use(sources):
        if source.pipe in pipes and source.what != "heat":
            source.pipe, source.note = pipes[source.pipe], note


def _is_difference(source: Source, sources: list[Source]) -> bool:
    like = {each.pipe: each.numbers for each in in_use(sources, source.what)}
    if source.what not in _FLOWS or not {"supply", "return"} <= like.keys():
        return False
    difference = like["supply"].values - like["return"].values
    rounding = source.numbers.step() + like["supply"].step() + like["return"].step()
    ours = source.numbers.values
    apart = np.minimum(np.abs(ours - difference), np.abs(ours - difference.clip(0)))
    return bool(np.mean(apart > rounding) < 0.1)


def _sign(source: Source, sequence: Sequence) -> Sign | None:
    """What a column's name, or else its figures, say of its kind."""
    if source.meaning.kind:
        return source.meaning.kind
    steps = sequence.steps(source.numbers.values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if falls >= 2 and 4 * falls >= rises:
        return "records"
    if source.what == "hours" and steps.size:
        hours = source.converted()
        if np.nanmax(hours) <= 1.05 * np.median(sequence.gaps_s) / 3600 and not rises > 1 + falls:
            return "records"
        if rises and not falls and np.nanmin(hours) > 25 + sequence.gaps_s.max() / 3600:
            return "snapshots"
    if rises >= _SURE_RISES and 10 * falls <= rises:
        return "snapshots"
    return "rising" if rises >= 2 and not falls else None


def settle_kind(
    sources: list[Source],
    sequence: Sequence,
    stated: str | None,
    hint: Kind | None,
    notes: list[str],
) -> Kind:
    """A `hint` comes from the table's shape: printed sums, or a start and an end."""
    additive = sorted(in_use(sources, *ADDITIVE), key=lambda each: ADDITIVE.index(each.what))
    signs = {source: _sign(source, sequence) for source in additive}
    kind: Kind
    if stated:
        kind = "records" if stated == "records" else "snapshots"
    else:
        kind = _find_kind(signs, sequence, hint)
        what = "counters" if kind == "snapshots" else "amounts per row"
        notes.append(f"the figures are read as {what} (--kind changes it)")
    mixed = kind in signs.values()
    for source, sign in signs.items():
        if sign not in (kind, "rising", None) and mixed and (not stated or source.meaning.kind):
            why = "a counter among amounts per row" if kind == "records" else "not a counter"
            source.leave_out(f"{why}; --kind or --mapping changes it")
            if source.what in AMOUNTS and not in_use(sources, source.what):
                notes.append(f"{WARNING}{source.name} is left out: {source.note}")
    return kind


def _find_kind(signs: dict[Source, Sign | None], sequence: Sequence, hint: Kind | None) -> Kind:
    if not signs:
        return hint or ("records" if sequence.daily else "snapshots")
    # Hours that never exceed the row's own length outweigh a heat that happens to keep rising.
    timed = any(each.what == "hours" and sign == "records" for each, sign in signs.items())
    named = any(each.meaning.kind for each in signs)
    if timed and not named and all(each.meaning.by_symbol for each in signs):
        return "records"
    for what in ADDITIVE:
        said = {sign for source, sign in signs.items() if source.what == what}
        if said & {"records", "snapshots"}:
            return "snapshots" if "snapshots" in said else "records"
    first = next(iter(signs))
    if hint or not any(np.nanmax(np.abs(source.numbers.values)) for source in signs):
        return hint or "records"
    if all(sign == "rising" for sign in signs.values()) and not first.meaning.by_symbol:
        return "snapshots"
    raise FileError(
        f"column {first.name} may hold a counter or each row's own amount; "
        "give --kind snapshots for counters, or --kind records"
    )


def assign_fields(sources: list[Source], kind: Kind) -> None:
    heats = in_use(sources, "heat")
    rivals: dict[str, list[Source]] = defaultdict(list)
    for source in in_use(sources):
        pipe = None if source.what in ("heat", "power") else source.pipe
        if source.what == "heat" and source.pipe and any(not each.pipe for each in heats):
            source.leave_out("a part of the heat, which must not be added to the whole")
            continue
        name = field_for(source.what, pipe, kind)
        if name is None and pipe is None and source.what in (*_FLOWS, "volume_temp"):
            if any(each.pipe == "supply" for each in in_use(sources, source.what)):
                source.leave_out("names no pipe, and the supply has its own column")
                continue
            name, source.note = field_for(source.what, "supply", kind), "taken as the supply's"
        if name is None:
            pipeless = pipe is None and source.what in ("temperature", "pressure")
            source.leave_out("names no pipe" if pipeless else f"{kind} have no field for it")
        else:
            source.field = name
            rivals[name].append(source)
    for name, group in rivals.items():
        _keep_one(name, group)


def _keep_one(name: str, group: list[Source]) -> None:
    def step(source: Source) -> float:
        return source.numbers.step() * (source.unit.size if source.unit else 1)

    best, *others = sorted(group, key=step)
    differing = [
        other
        for other in others
        if (np.abs(other.converted() - best.converted()) > step(other) + step(best)).any()
    ]
    if differing and best.what in (*AMOUNTS, "temperature"):
        raise FileError(
            f"columns {best.name} and {differing[0].name} would both be {name}; set one to "
            "ignore, or to its own field, in a --mapping (--save-mapping writes one to edit)"
        )
    for other in group if differing else others:
        other.leave_out(
            f"several columns would be {name}; choose in a --mapping"
            if differing
            else f"repeats {best.name}"
        )
