"""A large loss of water, seen in two polls running without waiting for the hour to end."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from heatbound.alerts.episodes import Episode, Resume, figure
from heatbound.hours.clock import to_us
from heatbound.metrology.setup import DEFAULT_PRESSURE_MPA
from heatbound.metrology.water import liquid_state
from heatbound.site.circuit import CircuitSettings
from heatbound_collectors.reading import Pipe, Snapshot

# Polls further apart than this are no quicker than the hour's own balance.
POLL_GAP = timedelta(minutes=35)

_TEMPS_C = np.arange(0.0, 251)
_DENSITIES_T_M3 = liquid_state(_TEMPS_C, np.full(_TEMPS_C.size, DEFAULT_PRESSURE_MPA)).density_t_m3
# Water at an unknown temperature, from 4 to 150 °C.
_UNKNOWN_T_M3, _UNKNOWN_DOUBT = 0.96, 0.045

Fields = dict[str, Any]


class Poll(NamedTuple):
    since: datetime  # the poll before, if the flows come from counters
    time: datetime
    supply_t_h: float
    loss_t_h: float
    limit_t_h: float


def applies(settings: CircuitSettings) -> bool:
    return settings.scheme in ("closed", "open-three-meters") and not settings.is_steam


def polls(snapshots: Iterable[Snapshot], settings: CircuitSettings, percent: float) -> list[Poll]:
    """The moments at which every pipe's flow is known, by one meter or by several read together."""
    merged: dict[datetime, Fields] = defaultdict(dict)
    for snapshot in snapshots:
        fields = {k: v for k, v in structs.asdict(snapshot).items() if v is not None}
        steps = fields.pop("resolution", {})
        fields |= {f"{name}_step": step for name, step in steps.items()}
        for name in ("flow_m3h", "volume_total_m3", "flow_m3h_step", "volume_total_m3_step"):
            if name in fields:
                fields.setdefault(f"{settings.flow_meter}_{name}", fields[name])
        merged[snapshot.time] = fields | merged[snapshot.time]
    ordered = [merged[time] for time in sorted(merged)]
    found = (_poll(*pair, settings, percent) for pair in pairwise([{}, *ordered]))
    return [poll for poll in found if poll]


def episodes(found: Sequence[Poll], resume: Resume) -> Iterator[Episode]:
    """Two polls beyond the limit open an episode, and two under half of it end it."""
    episode = resume.ongoing and replace(
        resume.ongoing,
        ended=None,
        settled=None,
        memo=resume.ongoing.memo or {"polled_until_us": resume.at_us},
    )
    for before, poll in pairwise(found):
        if to_us(poll.time) <= resume.at_us or poll.time - before.time > POLL_GAP:
            continue
        shares = [each.loss_t_h / each.limit_t_h for each in (before, poll)]
        if episode and max(shares) < 0.5:
            yield replace(episode, ended=before.since, settled=poll.time, memo={})
            episode = None
        elif not episode and min(shares) > 1:
            loss_t_h = (before.loss_t_h + poll.loss_t_h) / 2
            evidence = {
                "rate_t_h": figure(loss_t_h),
                "limit_t_h": figure(poll.limit_t_h),
                "percent_of_supply": figure(200 * loss_t_h / (before.supply_t_h + poll.supply_t_h)),
            }
            episode = Episode(before.since, poll.time, None, evidence)
    if episode:
        yield (
            replace(episode, memo={"polled_until_us": to_us(found[-1].time)}) if found else episode
        )


def _poll(before: Fields, now: Fields, settings: CircuitSettings, percent: float) -> Poll | None:
    signs = settings.balance_signs
    since, flows = now["time"], [_live_flow(now, pipe) for pipe in signs]
    if np.isnan(flows).any():
        if (
            not before
            or now["time"] - before["time"] > POLL_GAP
            or now.get("meter") != before.get("meter")
        ):
            return None
        since, flows = before["time"], [_counted_flow(before, now, pipe) for pipe in signs]
    rates_t_h, doubts_t_h = np.array(flows).T
    supply_t_h, return_t_h = rates_t_h[:2]
    # A return meter that shows nothing at all has failed: that is a fault, not a burst.
    if not (rates_t_h >= 0).all() or (return_t_h == 0 and supply_t_h > 0):
        return None
    lowest_t_h = settings.instruments.flow_meter("supply").flow_lower_m3h or 0
    limit_t_h = max(percent / 100 * supply_t_h, lowest_t_h, 1e-9) + doubts_t_h.sum()
    return Poll(since, now["time"], supply_t_h, rates_t_h @ list(signs.values()), limit_t_h)


def _live_flow(now: Fields, pipe: Pipe) -> tuple[float, float]:
    name = f"{pipe}_flow_m3h"
    return _weighed(now.get(name, np.nan), now.get(f"{name}_step", 0), now, pipe)


def _counted_flow(before: Fields, now: Fields, pipe: Pipe) -> tuple[float, float]:
    hours = (now["time"] - before["time"]) / timedelta(hours=1)
    for name in (f"{pipe}_mass_total_t", f"{pipe}_volume_total_m3"):
        if name in before and name in now:
            rate, step = (now[name] - before[name]) / hours, now.get(f"{name}_step", 0) / hours
            return (rate, step) if name.endswith("_t") else _weighed(rate, step, now, pipe)
    return np.nan, np.nan


def _weighed(flow_m3h: float, step_m3h: float, now: Fields, pipe: Pipe) -> tuple[float, float]:
    """A flow in t/h, and what rounding and an unknown temperature leave in doubt."""
    temp_c = now.get(f"{pipe}_temp_c", np.nan)
    if not 0 < temp_c <= _TEMPS_C[-1]:
        return flow_m3h * _UNKNOWN_T_M3, step_m3h + abs(flow_m3h) * _UNKNOWN_DOUBT
    return flow_m3h * float(np.interp(temp_c, _TEMPS_C, _DENSITIES_T_M3)), step_m3h
