"""Runs each role in a thread, and notices when one dies or hangs."""

import logging
import sys
import threading
import traceback
from collections.abc import Callable
from time import monotonic

_log = logging.getLogger(__name__)

_RESTART_S = 5.0


class _Rest(threading.Event):
    """A role's signal to stop. Resting on it between steps shows that the role still works."""

    def __init__(self) -> None:
        super().__init__()
        self.has_rested, self.busy_s = False, 0.0

    def wait(self, timeout: float | None = None) -> bool:
        self.has_rested, self.busy_s = True, 0.0
        return super().wait(timeout)


class RoleThread:
    def __init__(self, name: str, run: Callable[[threading.Event], None]) -> None:
        self.name, self._run = name, run
        self.is_hung = self._has_died = False
        self._start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def is_well(self) -> bool:
        """One that has died is not well again until it has got through a step."""
        return self.is_alive and (self._rest.has_rested or not self._has_died)

    def revive(self) -> None:
        if not self.is_alive and monotonic() - self._ended_s >= _RESTART_S:
            _log.warning("starting the role %s again", self.name)
            self._has_died = True
            self._start()

    def count_time(self, tick_s: float, limit_s: float) -> None:
        """Ticks, not the clock: a process that was suspended as a whole has not hung."""
        self._rest.busy_s += tick_s
        frame = sys._current_frames().get(self._thread.ident or 0)
        if frame and self.is_alive and self._rest.busy_s > limit_s:
            self.is_hung = True
            _log.error(
                "the role %s hangs at\n%s", self.name, "".join(traceback.format_stack(frame))
            )

    def stop(self) -> None:
        self._rest.set()

    def join(self) -> None:
        if not self.is_hung:
            self._thread.join()

    def _start(self) -> None:
        self._rest, self._ended_s = _Rest(), 0.0
        self._thread = threading.Thread(target=self._guarded, name=self.name, daemon=True)
        self._thread.start()

    def _guarded(self) -> None:
        try:
            self._run(self._rest)
        except Exception:
            _log.exception("the role %s failed", self.name)
        finally:
            self._ended_s = monotonic()
