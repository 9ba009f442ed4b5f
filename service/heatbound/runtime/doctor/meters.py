"""The meters, as their collectors last found them."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from heatbound.operations.meters import status_of
from heatbound.runtime.doctor.facts import Facts
from heatbound.runtime.doctor.findings import Finding, Level, some_of
from heatbound.store.meters import State
from heatbound_collectors.config import duration_s
from heatbound_collectors.meter import Meter

_MISSED_POLLS = 3
_SILENT_S_MIN = 300
# One that publishes by itself, or whose interval only a remote site file gives.
_SILENT_UNPOLLED_S = 25 * 3600
# Among thousands a few are always down, and each has its own alert.
_TROUBLES: dict[str, tuple[Level, str, str]] = {
    "link_failed": ("fault", "whose gateway or broker failed", "Check its power and network."),
    "failing": ("warning", "that fail", "Check the wiring and the address."),
    "degraded": ("warning", "that answer in part", "Mend the cause that is named."),
    "silent": ("warning", "that have fallen silent", "See that the collector and the meter run."),
    "unheard": ("warning", "never heard", "Start a collector; check the address or the topic."),
}


def check_meters(facts: Facts) -> Iterator[Finding]:
    groups: dict[str, list[State]] = defaultdict(list)
    for name, state in facts.states.items():
        meter = facts.meters.get(name)
        if meter is None or meter.in_service(facts.now):
            status = status_of(state, meter)
            is_silent = status == "ok" and not was_tried_lately(state, meter, facts)
            groups["silent" if is_silent else status].append(state)
    if groups["ok"]:
        yield Finding("meters", "ok", f"meters that answer: {len(groups['ok']):,}")
    for kind, (level, what, advice) in _TROUBLES.items():
        if states := groups[kind]:
            text = f"meters {what}: {some_of([s.meter for s in states])}{_example(states[0], kind)}"
            yield Finding("meters", level, text, f"{advice} `heatbound meters` lists them all.")


def was_tried_lately(state: State, meter: Meter | None, facts: Facts) -> bool:
    limit_s = _SILENT_UNPOLLED_S
    if meter and (meter.mbus or meter.modbus):
        intervals = (meter.every, meter.mbus and meter.mbus.min_interval)
        limit_s = max(_SILENT_S_MIN, *(_MISSED_POLLS * duration_s(i) for i in intervals if i))
    since = facts.now - timedelta(seconds=limit_s)
    return any(moment and moment > since for moment in (state.contact_at, state.error_at))


def _example(state: State, kind: str) -> str:
    if kind == "unheard":
        return ""
    contact = f"{state.contact_at:%Y-%m-%d %H:%M}Z" if state.contact_at else "never"
    error = "" if kind == "silent" else f", error: {state.error}"
    return f" ({state.meter}: last contact {contact}{error})"
