"""What a figure's bound would have been: the same facts, through the same engine, set otherwise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatbound.explain import proposals
from heatbound.explain.model import Advice, Change, Figure
from heatbound.explain.proposals import Peaks, Proposal
from heatbound.explain.workings import Working
from heatbound.hours.clock import HOUR_US, from_us
from heatbound.hours.compute import compute_hours
from heatbound.hours.facts import Facts
from heatbound.hours.identity import InForce
from heatbound.hours.periods import circuit_results
from heatbound.hours.results import HeatUnit
from heatbound.hours.table import Hours
from heatbound.metrology.arrays import Ints
from heatbound.metrology.quantity import Quantity
from heatbound.metrology.setup import CLASS_METHODS
from heatbound.site.changes import changes
from heatbound.site.circuit import CircuitSettings
from heatbound.site.model import as_document
from heatbound.site.timeline import Version
from heatbound_collectors.reading import Pipe, Record, Snapshot

Propose = Callable[[CircuitSettings], Proposal]

_WORTHWHILE = 0.99  # of the bound
# What the class methods have no place for.
_UNSEEN_BY_CLASS: tuple[Change, ...] = ("matched_pair", "matched_flow_meters")


@dataclass(frozen=True)
class _Trial:
    facts: Facts
    edges_us: Ints
    figure: Figure
    unit: HeatUnit

    def quantity(self, hours: Hours) -> Quantity | None:
        (result,) = circuit_results(hours, self.edges_us[[0, -1]], self.unit)
        found: Quantity | None = getattr(result, self.figure)
        return found if found and found.bound is not None else None

    def under(self, change: Callable[[CircuitSettings], CircuitSettings]) -> Quantity | None:
        timeline = tuple(Version(v.since, change(v.settings)) for v in self.facts.timeline)
        return self.quantity(compute_hours(replace(self.facts, timeline=timeline), self.edges_us))


def advise(
    facts: Facts, edges_us: Ints, workings: Sequence[Working], figure: Figure, unit: HeatUnit
) -> list[Advice]:
    """The most helpful first. Nothing, if the figure has no bound to improve."""
    trial, hours = _Trial(facts, edges_us, figure, unit), compute_hours(facts, edges_us)
    before = trial.quantity(hours)
    if not (before and before.bound):
        return []
    peaks = _peaks(facts, workings)
    draw_records, peak_draw_m3h = _draw_records(hours, workings)
    with_draw = replace(trial, facts=replace(facts, readings=[*facts.readings, *draw_records]))
    options: dict[Change, tuple[_Trial, Propose]] = {
        "matched_pair": (trial, proposals.matched_pair),
        "better_class": (trial, proposals.better_class),
        "smaller_meter": (trial, lambda settings: proposals.smaller_meter(settings, peaks)),
        "third_meter": (with_draw, lambda s: proposals.third_meter(s, peak_draw_m3h)),
        "matched_flow_meters": (trial, proposals.matched_flow_meters),
    }
    if figure == "imbalance":
        del options["third_meter"]  # it would change what the imbalance is
    advice = [
        _judge(change, own, propose, before, [working.settings for working in workings])
        for change, (own, propose) in options.items()
    ]
    return sorted(advice, key=lambda a: np.inf if a.bound is None else a.bound)


def _judge(
    change: Change,
    trial: _Trial,
    propose: Propose,
    before: Quantity,
    in_force: list[CircuitSettings],
) -> Advice:
    possible = [(old, new) for old in in_force if (new := propose(old).settings)]
    if not possible:
        return Advice(change=change, outcome="not_applicable", text=propose(in_force[-1]).text)
    old, new = possible[-1]

    def changed(settings: CircuitSettings) -> CircuitSettings:
        return propose(settings).settings or settings

    after = trial.under(changed)
    text = f"With {propose(old).text}, the bound {_movement(before, after)}."
    helps = _helps(before, after)
    if not helps and change in _UNSEEN_BY_CLASS and old.method in CLASS_METHODS:
        plain, better = trial.under(_by_source), trial.under(lambda s: _by_source(changed(s)))
        if plain and _helps(plain, better):
            text += (
                f" {old.method} has no term for it. Under mi-2553 the bound "
                f"{_movement(plain, better)}."
            )
    return Advice(
        change=change,
        outcome="helps" if helps else "no_help",
        text=text,
        changes=changes(as_document(old), as_document(new)),
        bound=after.bound if after else None,
        bound_percent=after.bound_percent if after else None,
    )


def _by_source(settings: CircuitSettings) -> CircuitSettings:
    return settings.model_copy(update={"method": "mi-2553"})


def _helps(before: Quantity, after: Quantity | None) -> bool:
    return bool(after and (after.bound or 0) < _WORTHWHILE * (before.bound or 0))


def _movement(before: Quantity, after: Quantity | None) -> str:
    if after is None:
        return "could not be given"
    old, new = (
        f"{np.format_float_positional(q.bound or 0, 3, fractional=False, trim='-')} {q.unit}"
        + ("" if q.bound_percent is None else f" ({q.bound_percent:.2f} %)")
        for q in (before, after)
    )
    if old == new:
        return f"would stay at {old}"
    if (after.bound or 0) > (before.bound or 0):
        return f"would rise from {old} to {new}"
    return f"would fall{'' if _helps(before, after) else ' only'} from {old} to {new}"


def _peaks(facts: Facts, workings: Sequence[Working]) -> Peaks:
    """The greatest hourly mean, or the greatest flow that a snapshot caught."""
    peaks: dict[Pipe, float] = {}
    for working in workings:
        start, end = map(from_us, working.span_us)
        snapshots = [
            r for r, _ in facts.readings if isinstance(r, Snapshot) and start <= r.time <= end
        ]
        for pipe in working.settings.counted_pipes:
            names = [f"{pipe}_flow_m3h", *["flow_m3h"] * (pipe == working.settings.flow_meter)]
            caught = (getattr(snapshot, name) or 0 for snapshot in snapshots for name in names)
            mean_m3h = float(np.nan_to_num(working.peak_flow_m3h(pipe)))
            peaks[pipe] = max(peaks.get(pipe, 0), mean_m3h, *caught)
    return peaks


def _draw_records(hours: Hours, workings: Sequence[Working]) -> tuple[list[InForce], float]:
    """What a meter on the hot-water pipe would have read, and its greatest hour."""
    starts_us, drawn_t = hours.rows["start_us"], np.maximum(hours.rows["drawn_mass_t"], 0)
    wanted = np.zeros(starts_us.size, dtype=bool)
    for working in workings:
        if working.settings.scheme == "open-two-meters":
            wanted |= (starts_us >= working.span_us[0]) & (starts_us < working.span_us[1])
    wanted &= ~np.isnan(drawn_t)
    records = [
        InForce(Record(start=from_us(at_us), end=from_us(at_us + HOUR_US), hot_water_mass_t=mass_t))
        for at_us, mass_t in zip(starts_us[wanted].tolist(), drawn_t[wanted].tolist(), strict=True)
    ]
    return records, float(drawn_t[wanted].max(initial=0))
