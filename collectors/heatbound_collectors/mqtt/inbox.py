"""The bounded queue between a connection's network thread and delivery."""

import threading
from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")

CAPACITY_BYTES = 64_000_000
BATCH_BYTES = 4_000_000
_OVERHEAD_BYTES = 1000  # of the objects around a payload


class Inbox(Generic[Item]):
    def __init__(self) -> None:
        self._items: deque[tuple[Item, int]] = deque()
        self._size_bytes = 0
        self._closed = False
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._items)

    def put(self, item: Item, size_bytes: int) -> bool:
        """Add an item unless closed, then wait while the inbox is full. True if it had to wait."""
        with self._changed:
            if self._closed:
                return False
            self._items.append((item, size_bytes + _OVERHEAD_BYTES))
            self._size_bytes += size_bytes + _OVERHEAD_BYTES
            self._changed.notify_all()
            if self._size_bytes < CAPACITY_BYTES:
                return False
            self._changed.wait_for(lambda: self._closed or self._size_bytes < CAPACITY_BYTES)
            return True

    def take(self, timeout_s: float) -> list[Item]:
        """What has arrived, up to one batch. It waits only while there is nothing."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self._closed, timeout_s)
            batch, taken_bytes = [], 0
            while self._items and taken_bytes < BATCH_BYTES:
                item, size_bytes = self._items.popleft()
                batch.append(item)
                taken_bytes += size_bytes
            self._size_bytes -= taken_bytes
            self._changed.notify_all()
            return batch

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
