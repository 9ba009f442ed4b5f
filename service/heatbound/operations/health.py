"""Whether the database answers, and the log's account of it when it does not."""

import logging
import threading
import time
from collections.abc import Callable

from heatbound import store
from heatbound.store.database import Database

_log = logging.getLogger(__name__)

# Longer than the pauses of health checks, scrapes and senders that were told to retry.
_OUTAGE_OVER_S = 60


def check_database(database: Database) -> None:
    with database.read() as transaction:
        store.site.revision(transaction)


class OutageLog:
    """Logs a cause of refusals once, and again only after it has stayed away for a minute."""

    def __init__(self, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._clock_s, self._turn = clock_s, threading.Lock()
        self._seen_s: dict[str, float] = {}

    def note(self, error: Exception) -> None:
        cause, now_s = str(error), self._clock_s()
        with self._turn:
            recent = {c: s for c, s in self._seen_s.items() if now_s - s < _OUTAGE_OVER_S}
            self._seen_s = recent | {cause: now_s}
        if cause not in recent:
            _log.warning("%s; requests get 503", cause)


OUTAGES = OutageLog()
