"""Settings through time."""

from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

from heatbound.site.circuit import CircuitSettings

S = TypeVar("S")


@dataclass(frozen=True, slots=True)
class Version(Generic[S]):
    since: datetime | None  # None: from the beginning
    settings: S


# In order of time. The first version holds from the beginning, and each until the next.
Versions = tuple[Version[S], ...]
Timeline = Versions[CircuitSettings]


def with_version(timeline: Versions[S], version: Version[S]) -> Versions[S]:
    """A new version holds from its date on, over any that was to begin later."""
    since = version.since
    if since is None:
        return (version,)
    return (*(old for old in timeline if old.since is None or old.since < since), version)


def from_moment(timeline: Versions[S], moment: datetime | None) -> Versions[S]:
    """The version in force at a moment (None: the beginning), and those after it."""
    begun = sum(
        old.since is None or (moment is not None and old.since <= moment) for old in timeline
    )
    return timeline[begun - 1 :]
