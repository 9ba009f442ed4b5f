"""A rise in what an open circuit draws at night, when people draw almost nothing.

Its imbalance is its draw, so this is where its leak shows. The usual night is the median of the
last two weeks', and stays as it was while an episode lasts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from heatbound.alerts.balances import DAY_US
from heatbound.alerts.episodes import Episode, Resume, figure
from heatbound.hours.clock import HOUR_US, from_us, to_us
from heatbound.hours.flags import Flag, Trait
from heatbound.hours.table import Columns
from heatbound.site.alerting import AlertSettings

COLUMNS = ("start_us", "flags", "traits", "drawn_mass_t", "supply_mass_t", "balance_step_t")
LOOKBACK_US = 18 * DAY_US

_HISTORY_US = 14 * DAY_US
_NIGHTS_MIN = 6
_DEVIATIONS = 4
_MAD_TO_DEVIATION = 1.4826
_OF_SUPPLY = 0.005  # the two flow meters' mismatch moves by less
_UNUSABLE = Flag.FLOW_METER_FAULT | Flag.INVALID | Flag.SHUT_OFF | Flag.DECLARED_LEAK


class Night(NamedTuple):
    start_us: int
    end_us: int
    draw_t_h: float  # in its quietest hour: a leak never stops, while a late bath does
    floor_t_h: float  # the least rise that the meters can show


def nights(rows: Columns, zone: ZoneInfo, settings: AlertSettings) -> list[Night]:
    """Those whose hours were all measured one by one."""
    import pandas as pd  # slow to import, and rarely needed

    usable = ~np.isnan(rows["drawn_mass_t"]) & (rows["flags"] & _UNUSABLE == 0)
    usable &= rows["traits"] & Trait.COARSE == 0
    local = pd.to_datetime(rows["start_us"], unit="us", utc=True).tz_convert(zone)
    chosen = np.flatnonzero(usable & np.isin(local.hour, settings.night_hours))
    floor_t = _OF_SUPPLY * np.nan_to_num(rows["supply_mass_t"])
    floor_t += np.nan_to_num(rows["balance_step_t"])
    new_day = np.flatnonzero(np.diff(rows["start_us"][chosen]) > DAY_US / 2) + 1
    return [
        Night(
            int(rows["start_us"][own[0]]),
            int(rows["start_us"][own[-1]]) + HOUR_US,
            float(rows["drawn_mass_t"][own].min()),
            float(floor_t[own].max()),
        )
        for own in np.split(chosen, new_day)
        if own.size == len(set(settings.night_hours))
    ]


def episodes(
    found: Sequence[Night], settings: AlertSettings, fresh_starts_us: Sequence[int], resume: Resume
) -> Iterator[Episode]:
    """Two nights in a row open an episode, and two end it."""
    episode = resume.ongoing and replace(resume.ongoing, ended=None, settled=None)
    for place in range(1, len(found)):
        before, night = found[place - 1 : place + 1]
        if night.end_us <= resume.at_us or night.start_us - before.start_us > 3 * DAY_US:
            continue
        if episode and (ended := _ended(episode, before, night, fresh_starts_us)):
            yield ended
            episode, resume = None, resume.after(ended)
        elif not episode and before.start_us >= resume.free_from_us:
            fresh_us = [us for us in fresh_starts_us if us <= night.end_us]
            first_us = max([before.start_us - _HISTORY_US, *fresh_us])
            usual = [
                n.draw_t_h for n in found[max(place - 16, 0) : place - 1] if n.start_us >= first_us
            ]
            episode = _opened(usual, before, night, settings)
    if episode:
        yield _afresh(episode, fresh_starts_us) or episode


def _opened(
    usual_t_h: list[float], before: Night, night: Night, settings: AlertSettings
) -> Episode | None:
    if len(usual_t_h) < _NIGHTS_MIN:
        return None
    usual = float(np.median(usual_t_h))
    deviation = _MAD_TO_DEVIATION * float(np.median(np.abs(np.subtract(usual_t_h, usual))))
    rise = max(_DEVIATIONS * deviation, abs(usual) * settings.night_rise_percent / 100)
    # After many nights of none, the spread of the few with a draw is all that is known of it.
    limit = max(usual + max(rise, before.floor_t_h, night.floor_t_h), sorted(usual_t_h)[-2])
    if min(before.draw_t_h, night.draw_t_h) <= limit + 1e-9:
        return None
    draw = (before.draw_t_h + night.draw_t_h) / 2
    figures = {"draw_t_h": draw, "usual_t_h": usual, "limit_t_h": limit, "rate_t_h": draw - usual}
    evidence = {name: figure(value) for name, value in figures.items()}
    return Episode(from_us(before.start_us), from_us(night.end_us), None, evidence)


def _ended(
    episode: Episode, before: Night, night: Night, fresh_starts_us: Sequence[int]
) -> Episode | None:
    if afresh := _afresh(episode, [us for us in fresh_starts_us if us <= night.end_us]):
        return afresh
    usual, limit = episode.evidence["usual_t_h"], episode.evidence["limit_t_h"]
    if max(before.draw_t_h, night.draw_t_h) > usual + 0.75 * (limit - usual):
        return None
    return replace(episode, ended=from_us(before.start_us), settled=from_us(night.end_us))


def _afresh(episode: Episode, fresh_starts_us: Sequence[int]) -> Episode | None:
    later = [from_us(us) for us in fresh_starts_us if us >= to_us(episode.detected)]
    return replace(episode, ended=min(later), settled=min(later)) if later else None
