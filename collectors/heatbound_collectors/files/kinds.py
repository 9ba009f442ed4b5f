"""Whether a table holds counters, or each row's own amounts."""

from heatbound_collectors.files.clues import Evidence, column_clue, hints, sure_clues
from heatbound_collectors.files.errors import FileError
from heatbound_collectors.files.meaning import AMOUNTS
from heatbound_collectors.files.physics import heat_is_counter_among_amounts
from heatbound_collectors.files.sources import in_use
from heatbound_collectors.files.table import WARNING, Kind

_WORDS = {"snapshots": "counters", "records": "amounts per row"}


def settle_kind(evidence: Evidence, stated: str | None, notes: list[str]) -> Kind:
    """Decide for the table, and leave out the columns that are of the other kind."""
    kind: Kind = "records" if stated == "records" else "snapshots"
    if not stated:
        kind = _find_kind(evidence, notes)
    own = {
        source: clue.kind for source in evidence.additive if (clue := column_clue(source, evidence))
    }
    strangers = [s for s, its_kind in own.items() if its_kind != kind and kind in own.values()]
    if strangers and (stated or evidence.by_temperatures == kind == "records"):
        strangers = [source for source in strangers if source.meaning.kind]
    if kind == "records" and heat_is_counter_among_amounts(evidence.sources, evidence.sequence):
        strangers += in_use(evidence.sources, "heat")[:1]
    for source in dict.fromkeys(strangers):
        why = "a counter among amounts per row" if kind == "records" else "not a counter"
        source.leave_out(f"{why}; --kind or --mapping changes it")
        if source.what in AMOUNTS and not in_use(evidence.sources, source.what):
            notes.append(source.left_out_warning)
    return kind


def _find_kind(evidence: Evidence, notes: list[str]) -> Kind:
    if sure := next(sure_clues(evidence), None):
        notes.append(_verdict(sure.kind, sure.reason))
        return sure.kind
    found = list(hints(evidence))
    fewer, more = sorted(
        ([each for each in found if each.kind == kind] for kind in _WORDS), key=len
    )
    if more and (not fewer or len(more) >= len(fewer) + 2):
        reasons = ", and ".join(each.reason for each in more)
        notes.append(WARNING + _verdict(more[0].kind, reasons))
        return more[0].kind
    doubts = f" ({more[0].reason}, but {fewer[0].reason})" if fewer else ""
    raise FileError(
        f"column {evidence.additive[0].name} may hold a counter or each row's own amount{doubts}; "
        "give --kind snapshots for counters, or --kind records"
    )


def _verdict(kind: Kind, reason: str) -> str:
    return f"the figures are read as {_WORDS[kind]}, since {reason} (--kind changes it)"
