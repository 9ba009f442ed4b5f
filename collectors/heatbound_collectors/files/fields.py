"""Which field of a reading each column fills."""

from collections import defaultdict

import numpy as np

from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.header import Header
from heatbound_collectors.files.meaning import AMOUNTS, field_for, unit_in
from heatbound_collectors.files.sources import Source, in_use
from heatbound_collectors.files.table import Kind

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
    _rename(sources, {"third": "hot_water"}, "pipe 3 is taken as the hot water, not the make-up")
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


def choose_heat(header: Header, sources: list[Source], notes: list[str]) -> None:
    """The heat of one pipe, such as Qг, stands for the table's only where there is no other."""
    parts = [source for source in in_use(sources, "heat") if source.pipe]
    unknown = [
        each for each in header.headings if not each.meaning and unit_in(each.printed, "heat")
    ]
    if any(not source.pipe for source in in_use(sources, "heat")):
        for source in parts:
            source.leave_out("the heat of one pipe, which the table's heat may already include")
            if source.pipe == "hot_water":
                notes.append(source.left_out_warning)
    elif unknown and (parts := [each for each in parts if each.meaning.by_symbol]):
        raise FileError(
            f"the table's heat may be {parts[0].name} or {quote(unknown[0].text)}; set the other "
            "to ignore in a --mapping (--save-mapping writes one to edit)"
        )


def assign_fields(sources: list[Source], kind: Kind) -> None:
    rivals: dict[str, list[Source]] = defaultdict(list)
    for source in in_use(sources):
        pipe = None if source.what in ("heat", "power") else source.pipe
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
