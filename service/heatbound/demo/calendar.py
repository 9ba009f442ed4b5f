"""The town's time. Its hours are numbered from the start of its history."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from heatbound.site.calendar import HOUR

ZONE = ZoneInfo("Europe/Helsinki")
_HISTORY = timedelta(days=62)  # last month is whole even on the 31st


@dataclass(frozen=True)
class Calendar:
    opened: datetime  # when the demo started

    @cached_property
    def today(self) -> date:
        return self.opened.astimezone(ZONE).date()

    @cached_property
    def start(self) -> datetime:
        return midnight(self.today - _HISTORY)

    @cached_property
    def present(self) -> int:
        """The hour in which the demo started."""
        return int(self.hour_at(self.opened))

    @property
    def last_month(self) -> date:
        return (self.today.replace(day=1) - timedelta(days=1)).replace(day=1)

    def hour_of_last_month(self, day: int, hours: int) -> int:
        return int(self.hour_at(midnight(self.last_month.replace(day=day)))) + hours

    def hour_at(self, moment: datetime) -> float:
        return (moment - self.start) / HOUR

    def moment(self, hour: float) -> datetime:
        return self.start + hour * HOUR


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), ZONE).astimezone(UTC)
