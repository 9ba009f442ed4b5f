"""When a meter's verification holds."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import EARLIEST, LATEST


def expires_on(verified: date, interval_years: int) -> date:
    """The first day that a verification no longer covers.

    >>> expires_on(date(2024, 2, 29), 1)
    datetime.date(2025, 3, 1)
    """
    first = verified.replace(year=verified.year + interval_years, day=1)
    return first + (verified - verified.replace(day=1))


def next_due(meter: Meter) -> date | None:
    """None if no verification is known."""
    return (
        expires_on(max(meter.verified), meter.verification_interval_years)
        if meter.verified
        else None
    )


def lapses(meter: Meter, zone: ZoneInfo) -> list[tuple[datetime, datetime]]:
    """The time in service between a verification's expiry and the next one.

    Nothing is said of the time before the first known verification.
    """

    def midnight(day: date) -> datetime:
        return datetime.combine(day, time(), zone).astimezone(UTC)

    days = sorted(meter.verified or ())
    found = []
    for day, renewed in zip(days, [*map(midnight, days[1:]), LATEST], strict=False):
        start = max(
            midnight(expires_on(day, meter.verification_interval_years)), meter.since or EARLIEST
        )
        end = min(renewed, meter.until or LATEST)
        if start < end:
            found.append((start, end))
    return found
