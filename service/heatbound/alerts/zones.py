"""A zone's balance: what its sources sent, less what its consumers received."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import reduce
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from heatbound.alerts.episodes import Episode, Resume, figure
from heatbound.hours.clock import to_us
from heatbound.hours.flags import Trait
from heatbound.hours.periods import circuit_results
from heatbound.hours.results import HeatUnit
from heatbound.hours.table import Hours, value_column
from heatbound.metrology.arrays import Ints
from heatbound.metrology.quantity import Quantity, add_circuits
from heatbound.site.alerting import Zone
from heatbound_collectors.units import GJ_PER

Name = Literal["heat", "supply_mass", "return_mass"]
_NAMES: tuple[Name, ...] = ("heat", "supply_mass", "return_mass")
_LACKING = {"supply_mass": Trait.LACKS_SUPPLY_MASS, "return_mass": Trait.LACKS_RETURN_MASS}
_DAY_LEAST_H = 12
_WHOLE_H = 1 - 1e-6


class Balance(BaseModel):
    """Over the hours for which every member has this quantity."""

    hours: int
    sources: Quantity
    consumers: Quantity
    loss: float = Field(description="Between the two, in the direction of the flow")
    bound: float | None = Field(description="The sum of every member's bound")
    lower: float | None = Field(description="The least loss; it allows for members' own leaks")
    upper: float | None
    percent: float | None = Field(description="Of the sources' value")


class ZonePeriod(BaseModel):
    """A balance is null if no hour is known for every member."""

    start: datetime
    end: datetime
    heat: Balance | None
    supply_mass: Balance | None
    return_mass: Balance | None


def balances(
    sources: Sequence[Hours], consumers: Sequence[Hours], edges: Sequence[datetime], unit: HeatUnit
) -> list[ZonePeriod]:
    edges_us, members = np.array([to_us(edge) for edge in edges]), [*sources, *consumers]
    found: dict[str, list[Balance | None]] = {}
    results: dict[bytes, list[Any]] = {}
    for name in _NAMES:
        shared_us = reduce(np.intersect1d, (_known_us(hours, name) for hours in members))
        if (key := shared_us.tobytes()) not in results:
            results[key] = [circuit_results(h.only(shared_us), edges_us, unit) for h in members]
        counts = np.diff(np.searchsorted(shared_us, edges_us)).tolist()
        found[name] = [
            _balance(name, hours, [getattr(result, name) for result in own], len(sources))
            if hours
            else None
            for hours, *own in zip(counts, *results[key], strict=True)
        ]
    return [
        ZonePeriod(start=edges[i], end=edges[i + 1], **{name: found[name][i] for name in _NAMES})
        for i in range(len(edges) - 1)
    ]


def episodes(days: Sequence[ZonePeriod], zone: Zone, resume: Resume) -> Iterator[Episode]:
    """A day beyond the expected loss by its bound opens one; a day within half of that ends it."""
    episode = resume.ongoing and replace(resume.ongoing, ended=None, settled=None)
    for day in days:
        excess = dict(_excesses(day, zone)) if to_us(day.end) > resume.at_us else {}
        if (
            episode
            and excess.get(episode.evidence["quantity"], (1, None))[0] < 0.5
            and max(share for share, _ in excess.values()) <= 1
        ):
            yield replace(episode, ended=day.start, settled=day.end)
            episode = None
        elif not episode and excess:
            share, evidence = max(excess.values(), key=lambda each: each[0])
            episode = Episode(day.start, day.end, None, evidence) if share > 1 else None
    if episode:
        yield episode


def expected_loss(zone: Zone, name: Name, balance: Balance) -> float | None:
    """In the balance's unit. None for heat, if the zone gives no expected loss of it."""
    if name != "heat":
        return zone.expected_loss_t_h * balance.hours
    if (zone.expected_loss_percent, zone.expected_loss_gj_h) == (None, None):
        return None
    fixed = (zone.expected_loss_gj_h or 0) * balance.hours / float(GJ_PER[balance.sources.unit])
    return fixed + (zone.expected_loss_percent or 0) / 100 * balance.sources.value


def _excesses(day: ZonePeriod, zone: Zone) -> Iterator[tuple[str, tuple[float, dict[str, Any]]]]:
    """Each loss beyond the expected, as a share of what the meters' errors can explain."""
    for name in _NAMES:
        own: Balance | None = getattr(day, name)
        if not own or own.hours < _DAY_LEAST_H or own.lower is None or not own.bound:
            continue
        if (expected := expected_loss(zone, name, own)) is None:
            continue
        figures = {"loss": own.loss, "expected_loss": expected, "bound": own.loss - own.lower}
        evidence = {"zone": zone.id, "quantity": name, "unit": own.sources.unit, "hours": own.hours}
        evidence |= {key: figure(value) for key, value in figures.items()}
        yield name, ((own.loss - expected) / figures["bound"], evidence)


def _known_us(hours: Hours, name: Name) -> Ints:
    rows = hours.rows
    covered_h = np.nan_to_num(rows["measured_h"]) + np.nan_to_num(rows["interpolated_h"])
    # Time is counted by heat. Masses with no heat at all, as with a failed sensor, are whole.
    is_whole = (covered_h >= _WHOLE_H) | ((covered_h == 0) & (rows["balance_ahead_h"] >= 1))
    is_partial = rows["traits"] & _LACKING.get(name, 0) != 0
    known = ~np.isnan(rows[value_column(name)]) & is_whole & ~is_partial
    return np.asarray(rows["start_us"][known])


def _balance(name: Name, hours: int, parts: list[Quantity], source_count: int) -> Balance:
    sources, consumers = add_circuits(parts[:source_count]), add_circuits(parts[source_count:])
    sent, received = (consumers, sources) if name == "return_mass" else (sources, consumers)
    loss = sent.value - received.value
    bound = None if sent.bound is None or received.bound is None else sent.bound + received.bound
    return Balance(
        hours=hours,
        sources=sources,
        consumers=consumers,
        loss=loss,
        bound=bound,
        lower=_less(sent.lower, received.upper),
        upper=_less(sent.upper, received.lower),
        percent=100 * loss / sources.value if sources.value else None,
    )


def _less(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second
