"""The work that a process does beside serving the API. Each role runs in a thread of its own."""

import logging
import threading
from collections.abc import Callable
from contextlib import closing

from heatbound.errors import UnavailableError
from heatbound.operations.recompute import Worker
from heatbound.runtime.alerts import AlertJobs
from heatbound.runtime.settings import Settings
from heatbound.store.database import Database

_log = logging.getLogger(__name__)

_IDLE_S = 0.2
_OUTAGE_S = 2

Role = Callable[[Database, Settings, threading.Event], None]


def repeat(step: Callable[[], bool], stop: threading.Event) -> None:
    """Run `step` until stopped, resting when it finds nothing to do or the database is away."""
    was_away = False
    while not stop.is_set():
        try:
            # Even when busy it rests a moment, so that SQLite's other writers get their turn.
            rest_s, was_away = (0.02 if step() else _IDLE_S), False
        except UnavailableError as error:
            if not was_away:
                _log.warning("%s; waiting for it", error)
            rest_s, was_away = _OUTAGE_S, True
        stop.wait(rest_s)


def _run_alerts(database: Database, _: Settings, stop: threading.Event) -> None:
    with closing(AlertJobs(database)) as jobs:
        repeat(jobs.step, stop)


ROLES: dict[str, Role] = {
    "worker": lambda database, _, stop: repeat(Worker(database).run_round, stop),
    "alerts": _run_alerts,
}
