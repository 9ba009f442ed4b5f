"""Keeps what is slow to find out about every station, and shares the finding out among requests."""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeVar

T = TypeVar("T")

_SHELVES = 24


class Memo:
    """One database's. A value is kept under a stamp, and holds only while that is the same."""

    def __init__(self) -> None:
        self._shelf: Callable[[Hashable], dict[Hashable, tuple[object, Any]]]
        self._shelf = lru_cache(_SHELVES)(lambda _: {})

    def get(self, shelf: Hashable, key: Hashable, stamp: object) -> Any:
        kept_stamp, value = self._shelf(shelf).get(key, (None, None))
        return value if kept_stamp == stamp else None

    def put(self, shelf: Hashable, key: Hashable, stamp: object, value: T) -> T:
        self._shelf(shelf)[key] = stamp, value
        return value


def while_patient(items: Sequence[T], patience_s: float) -> Iterator[T]:
    """The first item, and as many more as the caller gets through in the time.

    >>> list(while_patient("abc", 0)), list(while_patient("abc", 60))
    (['a'], ['a', 'b', 'c'])
    """
    deadline = time.monotonic() + patience_s
    for item in items:
        yield item
        if time.monotonic() >= deadline:
            return
