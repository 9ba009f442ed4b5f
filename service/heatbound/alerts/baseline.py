"""What a circuit's two flow meters normally disagree by, learnt from the weeks before a day.

The mismatch, in per cent of the supply, is a level, plus a slope times the logarithm of the flow,
plus three kinds of noise: each hour's, each day's, and a wander that accumulates. The hours' noise
is measured within the days. A few weeks cannot pin down the other two, so a Kalman filter is run
for each pair of their sizes on a grid, and the filters are averaged by how well each predicts.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from heatbound.alerts.balances import Balances
from heatbound.metrology.arrays import Floats, Ints

HISTORY_DAYS = 28
LEARNING_H = 96

_TINY = 1e-12
_OUTLIER_DEVIATIONS = 3.0
_SLOPE_PERCENT = 0.25  # what is expected before any data, for a flow e times as great
_SLOPE_DOUBT_PERCENT = 0.05  # the slope within a day need not be the slope between days
_BEND_PERCENT = 0.1  # nor is the dependence truly a logarithm
_QUIETEST_PERCENT = 0.01

# Real closed circuits move by 0.02 to 0.11 points from one day to the next.
_TYPICAL_DAILY_PERCENT, _TYPICAL_SPREAD = 0.045, 0.22
_DAILY_PER_HOURLY = 0.3  # a circuit whose hours are noisy may well have noisy days too
_WANDER_ODDS = {0.003: 0.85, 0.015: 0.05, 0.04: 0.1, 0.1: 0.01, 0.3: 0.001}  # by per cent a day
_DAILY, _WANDER = (
    grid.ravel() ** 2 for grid in np.meshgrid(np.geomspace(0.02, 4, 14), list(_WANDER_ODDS))
)
_WANDER_PRIOR = np.repeat(list(_WANDER_ODDS.values()), _DAILY.size // len(_WANDER_ODDS))


class Window(NamedTuple):
    """A stretch of balances whose mean is compared with a baseline."""

    mass_t: Floats
    hours: Floats
    load: Floats  # weighted by mass
    rounding_t2: Floats
    drift_days: Floats  # how much of the wander has accumulated in its mean


@dataclass(frozen=True)
class Baseline:
    """One value for each day that it was learnt for. Variances are in per cent squared."""

    hours: Floats  # of history
    flow_t_h: Floats
    load: Floats
    level: Floats
    slope: Floats
    level_variance: Floats
    slope_variance: Floats
    noise: Floats  # the variance of a mean over one tonne; 0 if there are no hourly balances
    daily: Floats
    wander: Floats  # a day's

    def at(self, index: object) -> Self:
        return type(self)(**{name: values[index] for name, values in vars(self).items()})

    def expected(self, load: Floats) -> Floats:
        return self.level + self.slope * (load - self.load)

    def deviation(self, window: Window) -> Floats:
        """How far a healthy window's mean strays from the expected: one standard deviation."""
        mass_t, hours = window.mass_t + _TINY, window.hours + _TINY
        # Rounding that was not declared is in the noise, and weighs more as the flow falls.
        thinning = np.maximum(self.flow_t_h * hours / mass_t, 1)
        noise = np.maximum(self.noise * thinning / mass_t, 1e4 * window.rounding_t2 / mass_t**2)
        daily = self.daily * np.where(self.noise > 0, 1, thinning**2) / np.maximum(hours / 24, 1)
        away = (window.load - self.load) ** 2
        of_load = away * (self.slope_variance + _BEND_PERCENT**2 * away)
        drift = self.wander * window.drift_days
        return np.asarray(np.sqrt(noise + daily + drift + of_load + self.level_variance))


def learn(balances: Balances, days: Ints) -> Baseline:
    """For each of some consecutive days, from the `HISTORY_DAYS` before it."""
    history = _history(balances, days)
    mass_t, hours = history["mass_t"], history["hours"].sum(axis=1)
    flow_t_h = mass_t.sum(axis=1) / (hours + _TINY)
    noise, day_noise, slope, slope_variance = _within_days(history, flow_t_h)
    variance = np.maximum(day_noise * mass_t, 1e4 * history["rounding_t2"]) / (mass_t + _TINY) ** 2
    flat = history["percent"] - slope[:, None] * history["load"]
    rounding = 1e4 * history["rounding_t2"].sum(axis=1) / (mass_t.sum(axis=1) + _TINY)
    prior = _prior(np.sqrt(np.maximum(noise - rounding, 0) / (flow_t_h + _TINY)))
    variance = np.where(mass_t > 0, variance, np.inf)
    models = _filter(flat, history["load"], variance, slope_variance, prior)

    def mean(values: Floats) -> Floats:
        return np.asarray((models.weight * values).sum(axis=1))

    load, slopes = mean(models.load), slope[:, None] + models.slope
    levels = models.level + slope[:, None] * models.load + slopes * (load[:, None] - models.load)
    return Baseline(
        hours=hours,
        flow_t_h=flow_t_h,
        load=load,
        level=mean(levels),
        slope=mean(slopes),
        level_variance=mean(models.level_variance + (levels - mean(levels)[:, None]) ** 2),
        slope_variance=mean(models.slope_variance),
        noise=noise,
        daily=mean(_DAILY),
        wander=mean(_WANDER),
    )


def _history(balances: Balances, days: Ints) -> dict[str, Floats]:
    """Past days' sums and means: a row for each of `days`, and a column for each before it."""
    slots = np.arange((days[0] - HISTORY_DAYS) * 24, days[-1] * 24).reshape(-1, 24)
    known = (slots >= 0) & (slots < balances.size)
    mass_t, hours, rounding_t2, percent, load = (
        getattr(balances, name).take(slots, mode="clip") * known
        for name in ("mass_t", "hours", "rounding_t2", "percent", "load")
    )
    weight = mass_t / (mass_t.sum(axis=1, keepdims=True) + _TINY)
    y, x = (v - (weight * v).sum(axis=1, keepdims=True) for v in (percent, load))
    terms = {
        "mass_t": mass_t,
        "hours": hours,
        "rounding_t2": rounding_t2,
        "percent": weight * percent,
        "load": weight * load,
        "count": mass_t > 0,
        "xx": mass_t * x * x,
        "xy": mass_t * x * y,
        "yy": mass_t * y * y,
    }
    index = np.arange(days.size)[:, None] + np.arange(HISTORY_DAYS)
    return {name: values.sum(axis=1)[index] for name, values in terms.items()}


def _within_days(
    history: dict[str, Floats], flow_t_h: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The hours' noise, each day's own, and the slope with its variance."""
    xx, xy, yy = (history[name] for name in ("xx", "xy", "yy"))
    freedom = np.maximum(history["count"] - 1, 0)
    spread = xx.sum(axis=1) + 1e-9
    slope = xy.sum(axis=1) / spread
    own = (yy - 2 * slope[:, None] * xy + slope[:, None] ** 2 * xx) / np.maximum(freedom, 1)
    noise = np.full(slope.size, np.inf)
    for _ in range(3):  # a day with a spike in it counts as three ordinary ones at most
        capped = np.minimum(own, 3 * noise[:, None])
        noise = (capped * freedom).sum(axis=1) / (freedom.sum(axis=1) + _TINY)
    is_hourly = freedom.sum(axis=1) >= HISTORY_DAYS
    noise = np.maximum(noise, _QUIETEST_PERCENT**2 * flow_t_h) * is_hourly
    day_noise = np.where(own > 3 * noise[:, None], own, noise[:, None])
    information = is_hourly / (noise / spread + _SLOPE_DOUBT_PERCENT**2)
    variance = 1 / (information + _SLOPE_PERCENT**-2)
    return noise, day_noise, slope * information * variance, variance


def _prior(hourly_percent: Floats) -> Floats:
    """Each model's odds before the days are seen. The tails are heavy, so the days can overrule."""

    def near(percent: Floats | float) -> Floats:
        away = np.log(np.sqrt(_DAILY) / percent) / _TYPICAL_SPREAD
        return np.asarray((1 + away**2 / 3) ** -2)

    if_alike = np.maximum(_DAILY_PER_HOURLY * hourly_percent[:, None], _TYPICAL_DAILY_PERCENT)
    return np.asarray(_WANDER_PRIOR * (0.05 * near(_TYPICAL_DAILY_PERCENT) + near(if_alike)))


class _Models(NamedTuple):
    """A row for each day, and a column for each pair of daily noise and wander."""

    weight: Floats
    level: Floats
    load: Floats
    level_variance: Floats
    slope: Floats
    slope_variance: Floats


def _filter(
    percent: Floats, load: Floats, variance: Floats, slope_variance: Floats, odds: Floats
) -> _Models:
    """Filters the load beside the mismatch, which gives the slope by generalised least squares."""
    level, centre, xx, xy, misfit = np.zeros((5, percent.shape[0], _DAILY.size))
    doubt, prior = np.full(level.shape, 1e4), slope_variance[:, None]
    is_seen = np.isfinite(variance)
    own_variance = np.where(is_seen, variance, 0)
    for day in range(HISTORY_DAYS):
        seen = is_seen[:, day, None]
        y, x = percent[:, day, None] - level, load[:, day, None] - centre
        doubt += _WANDER
        spread = doubt + _DAILY + own_variance[:, day, None]
        # A day far off is taken as an unusually noisy one, and so moves the level little.
        spread = np.maximum(spread, y * y / _OUTLIER_DEVIATIONS**2 - prior * x * x)
        precision = seen / spread
        gain = doubt * precision
        level += gain * y
        centre += gain * x
        doubt *= 1 - gain
        xx += precision * x * x
        xy += precision * x * y
        misfit += precision * y * y + seen * np.log(spread)
    information = xx + 1 / prior
    log_weight = np.log(odds) - (misfit - xy**2 / information + np.log(information)) / 2
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    weight /= weight.sum(axis=1, keepdims=True)
    return _Models(weight, level, centre, doubt, xy / information, 1 / information)
