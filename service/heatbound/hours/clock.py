"""Times as whole microseconds since 1970, which arrays hold and compare exactly."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

import numpy as np

from heatbound.metrology.arrays import Floats, Ints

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


def all_to_us(moments: Iterable[datetime]) -> Ints:
    return seconds_to_us(np.fromiter(map(datetime.timestamp, moments), np.float64))


def seconds_to_us(seconds: Floats) -> Ints:
    """Exact until 2242: till then a float's last digit is worth less than a microsecond."""
    whole = np.floor(seconds)
    return whole.astype(np.int64) * 10**6 + np.rint((seconds - whole) * 1e6).astype(np.int64)
