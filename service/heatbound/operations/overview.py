"""The state of all the stations that a caller may see, from a few queries whatever their number."""

from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from heatbound.store import overview
from heatbound.store.database import Database


@dataclass(frozen=True)
class Outline:
    """What every page's frame shows."""

    stations_by_zone: dict[str, int] = field(default_factory=dict)  # the commonest first
    unacknowledged: int = 0

    @property
    def stations(self) -> int:
        return sum(self.stations_by_zone.values())

    @property
    def home_zone(self) -> ZoneInfo:
        return ZoneInfo(next(iter(self.stations_by_zone), "UTC"))


def outline(database: Database) -> Outline:
    with database.read() as transaction:
        return Outline(overview.stations_by_zone(transaction), overview.unacknowledged(transaction))
