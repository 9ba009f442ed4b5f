"""What a simulated meter measures, whichever way it tells it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from heatbound_collectors.bus import Clock
from heatbound_collectors.modbus.archive import to_utc
from heatbound_collectors.modbus.dialogue import HOUR
from heatbound_collectors.modbus.measures import is_mean
from heatbound_collectors.modbus.profile import Profile
from heatbound_collectors.units import units_of

Fields = Mapping[str, Any]
_DEFAULT_AGE = timedelta(days=9)


@dataclass
class SimulatedMeter:
    """`live(system)` gives a snapshot's fields, and `archive(system, start)` those of the hour
    from `start` (UTC), or None for a hole. Both use a reading's names and units.

    `profile` is a name, or `ModbusLink.device()` where the link has its own pipes or inputs.
    Running totals in an archive count from `installed`, so keep that the same across restarts.
    """

    profile: str | Profile
    live: Callable[[int], Fields]
    archive: Callable[[int, datetime], Fields | None] = lambda system, start: None
    serial: int = 1
    systems: Sequence[int] = (1,)
    zone: ZoneInfo = field(default_factory=lambda: ZoneInfo("UTC"))
    clock: Clock = lambda: datetime.now(UTC)
    installed: datetime | None = None  # by default, nine days ago
    silent: bool = False

    def __post_init__(self) -> None:
        self.installed = self.installed or self.clock() - _DEFAULT_AGE

    def wall_clock(self) -> datetime:
        return self.clock().astimezone(self.zone).replace(tzinfo=None, microsecond=0)

    def hour(self, system: int, start: datetime) -> dict[str, Any] | None:
        """The finished hour from `start` on the wall clock; autumn's repeated hour is added up."""
        assert self.installed
        first, end = to_utc(start, self.zone), to_utc(start + HOUR, self.zone)
        if system not in self.systems or end <= self.installed or end > self.clock():
            return None
        found = (self.archive(system, first + n * HOUR) for n in range((end - first) // HOUR))
        parts = [_flatten(part) for part in found if part is not None]
        if not parts:
            return None
        merged = parts[-1]
        for name in filter(units_of, merged):
            terms = [part[name] for part in parts if name in part]
            merged[name] = sum(terms) / len(terms) if is_mean(name) else sum(terms)
        return merged


def _flatten(fields: Fields) -> dict[str, Any]:
    flat = {name: value for name, value in fields.items() if value is not None}
    timers = flat.pop("fault_hours", {})
    return flat | {f"fault_hours.{timer}": hours for timer, hours in timers.items()}
