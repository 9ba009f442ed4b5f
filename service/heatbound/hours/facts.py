"""All that a circuit's hours are a function of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from heatbound.hours.clock import to_us
from heatbound.hours.identity import InForce
from heatbound.metrology.arrays import Ints
from heatbound.site.timeline import Timeline
from heatbound_collectors.meter import Meter

_UTC = ZoneInfo("UTC")

NoteKind = Literal["invalid", "shut_off", "leak", "cold_water"]


@dataclass(frozen=True, slots=True)
class Note:
    """What a person has established about a stretch of time."""

    kind: NoteKind
    start: datetime
    end: datetime
    value: float | None = None  # a leak's mass in t, or cold water's temperature in °C


@dataclass(frozen=True)
class Facts:
    timeline: Timeline
    readings: Sequence[InForce]
    meters: Mapping[str, Meter] = field(default_factory=dict)  # those that feed the circuit
    notes: Sequence[Note] = ()  # in order of entry
    zone: ZoneInfo = _UTC  # the station's

    @property
    def changes_us(self) -> Ints:
        """When each version of the settings after the first begins."""
        return np.array([to_us(v.since) for v in self.timeline if v.since], dtype=np.int64)

    def version_at(self, times_us: Ints) -> Ints:
        return np.searchsorted(self.changes_us, times_us, side="right")
