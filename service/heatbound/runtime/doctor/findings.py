"""What the checks give."""

from collections.abc import Collection
from typing import Literal, NamedTuple

Area = Literal["settings", "folder", "database", "access", "links", "meters", "notifications"]
Level = Literal["ok", "warning", "fault"]

_NAMED_MAX = 5


class Finding(NamedTuple):
    """A fault means that data is not being collected, kept, computed or announced."""

    area: Area
    level: Level
    text: str
    advice: str | None = None


def some_of(names: Collection[str]) -> str:
    """
    >>> some_of("abcdefg")
    'a, b, c, d, e and 2 more'
    """
    more = len(names) - _NAMED_MAX
    return ", ".join(sorted(names)[:_NAMED_MAX]) + (f" and {more:,} more" if more > 0 else "")
