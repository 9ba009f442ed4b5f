"""Whether a table holds counters, or each row's own amounts."""

from typing import Literal

import numpy as np

from heatbound_collectors.files.errors import FileError
from heatbound_collectors.files.meaning import ADDITIVE, AMOUNTS
from heatbound_collectors.files.sequence import Sequence
from heatbound_collectors.files.sources import Source, in_use
from heatbound_collectors.files.table import WARNING, Kind

Sign = Literal["records", "snapshots", "rising"]
# A load that grows for fewer rows than this may well be a cold spell, not a counter.
_SURE_RISES = 12
# No load creeps up, row after row, by so small a share of itself.
_AGED_STEPS = 200


def _sign(source: Source, sequence: Sequence, hint: Kind | None) -> Sign | None:
    """What a column's name, or else its figures, say of its kind."""
    if source.meaning.kind:
        return source.meaning.kind
    values = source.numbers.values
    steps = sequence.steps(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if falls >= 2 and 4 * falls >= rises:
        return "records"
    if source.what == "hours" and steps.size:
        hours = source.converted()
        if np.nanmax(hours) <= 1.05 * np.median(sequence.gaps_s) / 3600 and rises <= 1 + falls:
            return "records"
        if rises and not falls and np.nanmin(hours) > 25 + sequence.gaps_s.max() / 3600:
            return "snapshots"
    if rises < 2 or 10 * falls > rises:
        return None
    doubtful = source.meaning.by_symbol or hint == "records"
    aged = rises >= 5 and np.nanmedian(values) > _AGED_STEPS * np.median(steps[steps > 0])
    return "snapshots" if aged or rises >= _SURE_RISES * (4 if doubtful else 1) else "rising"


def settle_kind(
    sources: list[Source],
    sequence: Sequence,
    stated: str | None,
    hint: Kind | None,
    notes: list[str],
) -> Kind:
    """A `hint` comes from its title, printed sums, or a start and an end."""
    additive = sorted(in_use(sources, *ADDITIVE), key=lambda each: ADDITIVE.index(each.what))
    signs = {source: _sign(source, sequence, hint) for source in additive}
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
