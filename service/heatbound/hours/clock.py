"""Times as whole microseconds since 1970, which arrays hold and compare exactly."""

from datetime import UTC, datetime, timedelta

HOUR_US = 3_600_000_000
# A poll may come late: counters read up to this far apart still measure an hour.
SHORT_US = HOUR_US * 3 // 2
# Counters further apart than this are not differenced: one of the two clocks is suspect.
LONGEST_GAP_US = 732 * 24 * HOUR_US

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def to_us(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def from_us(microseconds: int) -> datetime:
    return _EPOCH + int(microseconds) * _MICROSECOND
