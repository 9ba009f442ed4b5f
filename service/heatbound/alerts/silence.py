"""Meters that have gone quiet, and whether their gateway or broker is to blame."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from heatbound.site.alerting import AlertSettings
from heatbound_collectors.config import duration_s
from heatbound_collectors.meter import Meter

_MISSED_POLLS = 3
_LEAST_POLLED_S = 60
# A meter that sends by itself may do so less often than its `every` says, or go unheard a while.
_LEAST_PUSHED_S = 3 * 3600


class Post(NamedTuple):
    """A meter that is expected to be live."""

    meter: str
    every: timedelta
    patience: timedelta
    quiet_since: datetime  # its last contact, or when it was first expected
    is_refused: bool  # its last attempt failed at the gateway or broker


def patience(meter: Meter, settings: AlertSettings) -> timedelta:
    if settings.no_data_after:
        return timedelta(seconds=duration_s(settings.no_data_after))
    least_s = _LEAST_PUSHED_S if meter.mqtt else _LEAST_POLLED_S
    return timedelta(seconds=max(_MISSED_POLLS * duration_s(meter.every), least_s))


def is_link_down(posts: Sequence[Post], now: datetime) -> bool:
    """Nobody on it is heard, and either it refuses or several meters are missed at once."""
    heard = max(post.quiet_since for post in posts)
    missed = [post for post in posts if now - heard > min(post.patience, _polls(post))]
    if any(post.is_refused for post in missed):
        return True
    return sum(now - heard > post.patience for post in posts) > 1


def quiet_meters(posts: Sequence[Post], now: datetime) -> list[Post]:
    """Those overdue on a link that is not down. Where it may yet prove to be, they wait."""
    heard = max(post.quiet_since for post in posts)
    return [
        post
        for post in posts
        if now - post.quiet_since > post.patience
        and (
            heard > post.quiet_since + post.patience / 2
            or now - post.quiet_since > 2 * post.patience
            or len(posts) == 1
        )
    ]


def _polls(post: Post) -> timedelta:
    return max(_MISSED_POLLS * post.every, timedelta(seconds=_LEAST_POLLED_S))
