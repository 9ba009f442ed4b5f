"""How far a reading's influence goes, so that only those hours are computed again."""

from collections.abc import Iterable

import numpy as np

from heatbound.hours.clock import LONGEST_GAP_US, to_us
from heatbound.hours.counters import NEIGHBOURS, Counter, counter_of
from heatbound.hours.pieces import SAMPLED, Evidence
from heatbound.hours.screening import possible_range
from heatbound.metrology.arrays import Ints
from heatbound_collectors.parsing import LATEST
from heatbound_collectors.reading import COUNTER_FIELDS, Snapshot

Span = tuple[int, int]  # microseconds, both ends included

_COUNTER_MAX = possible_range("heat_total_gj")[1]


def shape_of(snapshot: Snapshot) -> int:
    """Which series a snapshot belongs to, as bits, so that its neighbours can be looked up.

    Stored with each snapshot: bits may be added, but never moved.
    """
    shape = 1
    for place, name in enumerate(SAMPLED):
        if getattr(snapshot, name) is not None:
            shape |= 2 << place
    for place, name in enumerate(COUNTER_FIELDS):
        value = getattr(snapshot, name)
        if value is not None and 0 <= value <= _COUNTER_MAX:
            shape |= (1 << 16 if value else 1 << 40) << place
    return shape


def changed_span(evidence: Evidence, span: Span, *, only_added: bool) -> Span:
    """The time in which pieces may differ now that the readings in `span` have changed.

    `evidence` must hold the readings in the span and each series' nearest on either side.
    """
    spans = [span]
    for source in evidence.sources:
        if source.is_snapshots and (_is_touched(source.start_us, span) or not only_added):
            spans.append(_widened(source.start_us, span, 1))
            for name, sent in source.sent.items():
                if only_added and not _is_touched(source.start_us[sent], span):
                    continue
                if name in SAMPLED:
                    spans.append(_widened(source.start_us[sent], span, 1))
                elif name in COUNTER_FIELDS:
                    counter = counter_of(source, name, evidence.facts)
                    spans += _counter_spans(counter, span, only_added)
    return min(start for start, _ in spans), max(end for _, end in spans)


def _counter_spans(counter: Counter, span: Span, only_added: bool) -> list[Span]:
    times_us, is_zero = counter.times_us, counter.values == 0
    if only_added and counter.is_well_behaved:
        return [_widened(times_us, span, 1)]
    spans = [_widened(times_us, span, NEIGHBOURS), _widened(times_us[~is_zero], span, NEIGHBOURS)]
    later = times_us > span[1]
    if (later & is_zero).any() and (later & ~is_zero).sum() < NEIGHBOURS:
        spans.append((span[0], to_us(LATEST)))  # a closing run of zeros stands or falls as one
    return spans


def merged(spans: Iterable[Span], *, gap_us: int) -> list[Span]:
    """In order, with those joined that lie within `gap_us` of each other.

    >>> merged([(7, 9), (0, 2), (3, 4)], gap_us=1)
    [(0, 4), (7, 9)]
    """
    joined: list[Span] = []
    for start_us, end_us in sorted(spans):
        if joined and start_us <= joined[-1][1] + gap_us:
            joined[-1] = joined[-1][0], max(end_us, joined[-1][1])
        else:
            joined.append((start_us, end_us))
    return joined


def covering_span(evidence: Evidence, span: Span) -> Span:
    """The span, widened to the whole of every piece that overlaps it."""
    start_us, end_us = span
    for pieces in evidence.channels.values():
        overlapping = (pieces.end_us > span[0]) & (pieces.start_us < span[1])
        start_us = int(pieces.start_us[overlapping].min(initial=start_us))
        end_us = int(pieces.end_us[overlapping].max(initial=end_us))
    return start_us, end_us


def _is_touched(times_us: Ints, span: Span) -> bool:
    return bool(((times_us >= span[0]) & (times_us <= span[1])).any())


def _widened(times_us: Ints, span: Span, count: int) -> Span:
    earlier, later = times_us[times_us < span[0]][-count:], times_us[times_us > span[1]][:count]
    # One microsecond more, for the flag of a snapshot that has no neighbour.
    start_us = max(int(earlier.min(initial=span[0])), span[0] - count * LONGEST_GAP_US) - 1
    return start_us, min(int(np.max(later, initial=span[1])), span[1] + count * LONGEST_GAP_US)
