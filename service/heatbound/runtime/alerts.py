"""The alerts role: the rules that need the clock, and the delivery of notifications."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial

from heatbound.errors import UnavailableError
from heatbound.operations import notify
from heatbound.operations.watch_meters import MeterWatch
from heatbound.operations.zones import check_zones
from heatbound.store.database import Database

_log = logging.getLogger(__name__)

_CHECK_EVERY_S = 5
_THREADS = 12


class AlertJobs:
    """Each job has a thread, so that a slow target or a large zone holds up no other."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._pool = ThreadPoolExecutor(_THREADS, thread_name_prefix="alerts")
        self._running: dict[str, Future[None]] = {}
        self._checked_s = -float("inf")
        self._checks: dict[str, Callable[[datetime], None]] = {
            "watching the meters": MeterWatch(database).check,
            "checking the zones": partial(check_zones, database),
            "queueing reminders": partial(notify.tidy, database),
        }

    def step(self) -> bool:
        if time.monotonic() - self._checked_s >= _CHECK_EVERY_S:
            self._checked_s = time.monotonic()
            for name, check in self._checks.items():
                self._start(name, check)
        is_busy = notify.route(self._database, datetime.now(UTC))
        for target in notify.due_targets(self._database, datetime.now(UTC)):
            self._start(f"notifying {target.id}", partial(notify.deliver, self._database, target))
        return is_busy

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _start(self, name: str, job: Callable[[datetime], None]) -> None:
        if name not in self._running or self._running[name].done():
            self._running[name] = self._pool.submit(_run, name, job)


def _run(name: str, job: Callable[[datetime], None]) -> None:
    try:
        job(datetime.now(UTC))
    except UnavailableError:
        pass  # the role's own loop says so, once
    except Exception:
        _log.exception("%s failed", name)
