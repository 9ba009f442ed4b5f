"""A shift once it is found: what it has cost, what speaks for a leak, and when it is over.

The baseline stays as it was before the onset for as long as the shift lasts.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from heatbound.alerts.balances import DAY_US, Balances
from heatbound.alerts.baseline import Baseline, Window
from heatbound.alerts.episodes import FOREVER_US, Episode, Resume, figure
from heatbound.hours.clock import from_us, to_us
from heatbound.metrology.arrays import Bools, Floats

_DAY_H, _FOUR_DAYS_H = 24, 96
_DRIFT_DAYS_MAX = 7
# A long episode's sums are kept up to this long before its newest data, and not read again.
_CARRY_LAG_US = 8 * DAY_US
_CARRY_MARGIN_US = 5 * DAY_US
_TELLING_DEVIATIONS = 4.0  # a day's hours are not independent
_COVERAGE_FACTOR = 1.96

CAUTION = "A drifting flow meter looks the same as a leak. Only an inspection tells them apart."
_READINGS = {
    "leak": "The loss stays the same in t/h as the flow changes, which speaks for a leak.",
    "meter_drift": "The loss follows the flow, which speaks for a drifting flow meter.",
    None: "The flow has not changed enough to show whether the loss follows it.",
}


class _Verdicts(NamedTuple):
    """For each slot, what the balances up to it show."""

    over_h: Floats  # the length of a window that is back at the baseline, or 0
    lasting: Bools


def opened(balances: Balances, baseline: Baseline, onset: int, slot: int) -> Episode:
    sums = _sums(balances, baseline, slice(onset, slot + 1))
    memo = {
        "baseline": {name: float(value) for name, value in vars(baseline).items()},
        "percent": 100 * sums["lost_t"] / sums["mass_t"],
        "rate_t_h": sums["lost_t"] / sums["hours"],
    }
    return Episode(balances.moment(onset), balances.moment(balances.end[slot]), None, {}, memo=memo)


def needed_from_us(resume: Resume) -> int:
    assert resume.ongoing
    return _carried(resume.ongoing, resume)[0]


def follow(
    balances: Balances, episode: Episode, resume: Resume, leaks: Sequence[Episode], fresh_us: int
) -> Episode:
    """The episode as far as the balances go, or until the fresh start at `fresh_us`."""
    baseline = Baseline(**{k: np.array(v) for k, v in episode.memo["baseline"].items()})
    since_us, carried = _carried(episode, resume)
    balances = balances.without((0, since_us), (fresh_us, FOREVER_US))
    verdicts = _verdicts(balances, baseline, episode, max(since_us, to_us(episode.detected)))
    ended_us, settled_us = _end(balances, baseline, episode, verdicts) or (fresh_us, fresh_us)
    leaks = [leak for leak in leaks if since_us <= to_us(leak.started) < settled_us]
    covered_us = _covered_from_us(balances, verdicts, episode, leaks, settled_us)
    ended_us = min(ended_us, covered_us)

    def sums_until(last_us: int) -> dict[str, float]:
        sums = _sums(balances, baseline, slice(balances.slot(last_us)))
        return {name: value + carried.get(name, 0) for name, value in sums.items()}

    memo = {name: value for name, value in episode.memo.items() if name != "carry"}
    carry_us = to_us(balances.moment(balances.size)) - _CARRY_LAG_US
    if _covered_from_us(balances, verdicts, episode, leaks, carry_us) < FOREVER_US:
        carry_us = since_us
    if settled_us == FOREVER_US and carry_us > to_us(episode.detected):
        memo["carry"] = {"until_us": max(carry_us, since_us), "sums": sums_until(carry_us)}
    evidence = _evidence(sums_until(ended_us), baseline, episode)
    if covered_us < FOREVER_US:
        evidence["superseded_by"] = "leak"
    return replace(
        episode,
        ended=from_us(ended_us) if ended_us < FOREVER_US else None,
        settled=from_us(settled_us) if settled_us < FOREVER_US else None,
        evidence=evidence,
        memo=memo,
    )


def _carried(episode: Episode, resume: Resume) -> tuple[int, dict[str, float]]:
    return episode.carried(resume.at_us - _CARRY_MARGIN_US)


def _rise(balances: Balances, baseline: Baseline) -> Floats:
    return balances.percent - baseline.expected(balances.load)


def _if_lasting(episode: Episode, flow_t_h: Floats) -> Floats:
    """The least that the shift would now show, be it a steady leak or a meter's drift."""
    return np.asarray(
        np.minimum(episode.memo["percent"], 100 * episode.memo["rate_t_h"] / flow_t_h)
    )


def _verdicts(balances: Balances, baseline: Baseline, episode: Episode, first_us: int) -> _Verdicts:
    balances = balances.without((0, first_us))
    mass_t = balances.mass_t
    terms = mass_t, balances.hours, balances.rounding_t2, mass_t * balances.load
    age_days = (np.arange(balances.size) - balances.place(to_us(episode.started))) / 24
    over_h, lasting = np.zeros(balances.size), np.zeros(balances.size, dtype=bool)
    for length in (_FOUR_DAYS_H, _DAY_H):
        total_t, hours, rounding_t2, load_t, rise_t = (
            np.convolve(values, np.ones(length))[: balances.size]
            for values in (*terms, mass_t * _rise(balances, baseline))
        )
        total_t = total_t + 1e-12
        shift, expected = rise_t / total_t, _if_lasting(episode, total_t / (hours + 1e-12))
        window = Window(total_t, hours, load_t / total_t, rounding_t2, np.ones(1))
        near = baseline.deviation(window)
        far = baseline.deviation(window._replace(drift_days=np.clip(age_days, 1, _DRIFT_DAYS_MAX)))
        counts = (mass_t > 0) & (hours >= length * 0.45)
        counts &= np.arange(balances.size) - length + 1 >= balances.place(first_us)
        is_back = shift < np.minimum(expected / 4, 2.5 * far)
        is_clear = expected - shift > (5 if length == _DAY_H else 2.5) * near
        over_h[counts & is_back & is_clear] = length
        lasting |= counts & (shift > np.maximum(expected / 2, 3 * far))
    return _Verdicts(over_h, lasting)


def _end(
    balances: Balances, baseline: Baseline, episode: Episode, verdicts: _Verdicts
) -> tuple[int, int] | None:
    """When it most likely stopped, and when that was seen."""
    if not verdicts.over_h.any():
        return None
    slot = int(np.argmax(verdicts.over_h > 0))
    first = max(slot + 1 - _FOUR_DAYS_H, balances.slot(to_us(episode.detected)))
    span = slice(first, slot + 1)
    half = _if_lasting(episode, np.exp(balances.load[span])) / 2
    lead_t = balances.mass_t[span] * (_rise(balances, baseline)[span] - half)
    before_t = np.where(balances.mass_t[span] > 0, np.cumsum(lead_t) - lead_t, -np.inf)
    ended = balances.moment(first + int(np.argmax(before_t)))
    return to_us(ended), to_us(balances.moment(balances.end[slot]))


def _covered_from_us(
    balances: Balances, verdicts: _Verdicts, episode: Episode, leaks: Sequence[Episode], by_us: int
) -> int:
    """A `leak` alert takes over from its start until the smaller shift is seen again after it."""
    seen = np.flatnonzero(verdicts.lasting[: balances.slot(by_us)])
    for leak in leaks:
        first_us, last_us = leak.span_us
        if first_us < by_us and not (seen >= balances.place(last_us) + _DAY_H - 1).any():
            return max(first_us, to_us(episode.detected))
    return FOREVER_US


def _sums(balances: Balances, baseline: Baseline, span: slice) -> dict[str, float]:
    mass_t, hours = balances.mass_t[span], balances.hours[span]
    flow_t_h = mass_t / np.maximum(hours, 1)
    lost_t = mass_t * _rise(balances, baseline)[span] / 100
    terms = {
        "count": mass_t > 0,
        "mass_t": mass_t,
        "hours": hours,
        "rounding_t2": balances.rounding_t2[span],
        "load_t": mass_t * balances.load[span],
        "lost_t": lost_t,
        "lost_gj": np.where(mass_t > 0, lost_t * balances.lift_gj_t[span], 0),
        "flow_flow": mass_t * flow_t_h,
        "flow_loss": lost_t * flow_t_h,
        "loss_loss": lost_t**2 / np.maximum(hours, 1),
    }
    return {name: float(values.sum()) for name, values in terms.items()}


def _evidence(sums: dict[str, float], baseline: Baseline, episode: Episode) -> dict[str, Any]:
    mass_t, hours, lost_t = sums["mass_t"] + 1e-12, sums["hours"] + 1e-12, sums["lost_t"]
    figures = mass_t, hours, sums["load_t"] / mass_t, sums["rounding_t2"], 1 + hours / 72
    window = Window(*map(np.array, figures))
    doubt_t = _COVERAGE_FACTOR * float(baseline.deviation(window)) * mass_t / 100
    follows, follows_doubt = _flow_share(sums, baseline)
    points_to = None
    if abs(follows - 1) > _TELLING_DEVIATIONS * follows_doubt and follows < 0.5:
        points_to = "leak"
    elif abs(follows) > _TELLING_DEVIATIONS * follows_doubt and follows > 0.5:
        points_to = "meter_drift"
    return {
        "onset": episode.started.isoformat(),
        "hours": figure(hours),
        "rate_t_h": figure(lost_t / hours),
        "rate_lower_t_h": figure((lost_t - doubt_t) / hours),
        "rate_upper_t_h": figure((lost_t + doubt_t) / hours),
        "percent_of_supply": figure(100 * lost_t / mass_t),
        "baseline_percent": figure(float(baseline.expected(window.load))),
        "lost_mass_t": figure(lost_t),
        "lost_heat_gj": figure(sums["lost_gj"]),
        "follows_flow": figure(follows, 2),
        "follows_flow_deviation": figure(follows_doubt, 2),
        "points_to": points_to,
        "note": f"{CAUTION} {_READINGS[points_to]}",
    }


def _flow_share(sums: dict[str, float], baseline: Baseline) -> tuple[float, float]:
    """How much of the loss follows the flow, from 0 (a steady leak) to 1, and its deviation."""
    mass_t, hours, lost_t = sums["mass_t"], sums["hours"], sums["lost_t"]
    if sums["count"] < 5 or lost_t <= 0:
        return np.nan, np.nan
    xx = sums["flow_flow"] - mass_t**2 / hours
    if xx < 1e-6 * sums["flow_flow"]:
        return np.nan, np.nan
    xy, yy = sums["flow_loss"] - mass_t * lost_t / hours, sums["loss_loss"] - lost_t**2 / hours
    # A few records can lie on a line by chance, but are no quieter than the baseline's days.
    least = float(baseline.daily) / 1e4 * mass_t**2 / hours / sums["count"]
    variance = max((yy - xy**2 / xx) / (sums["count"] - 2), least) / xx
    variance += float(baseline.slope_variance) / 1e4
    return xy / xx * mass_t / lost_t, variance**0.5 * mass_t / lost_t
