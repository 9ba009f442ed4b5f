"""What a serving process does for its database: waits for it, and frees abandoned locks."""

import logging
from contextlib import suppress
from time import monotonic

from heatbound.errors import RefusedError, UnavailableError
from heatbound.runtime.settings import Settings
from heatbound.store import abandoned
from heatbound.store.database import Database

_log = logging.getLogger(__name__)

_RETRY_S = 1.0
_SWEEPS_PER_LIMIT = 8


def open_or_await(settings: Settings) -> Database:
    """If PostgreSQL is away, the database is unavailable until `Upkeep` has opened it."""
    try:
        return settings.open_database(create=True)
    except UnavailableError as error:
        if not settings.database_url or isinstance(error, RefusedError):
            raise
        return Database.awaited(settings.database_url.get_secret_value(), str(error))


class Upkeep:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._due_s = 0.0
        if database.awaited_for:
            _log.warning("%s; waiting for it", database.awaited_for)

    def step(self) -> None:
        """Raises what waiting cannot mend, such as a wrong password or a newer schema."""
        if monotonic() < self._due_s:
            return
        if self._database.awaited_for:
            self._open()
            self._due_s = monotonic() + _RETRY_S
        else:
            self._sweep()
            self._due_s = monotonic() + self._settings.stall_limit_s / _SWEEPS_PER_LIMIT

    def _open(self) -> None:
        try:
            self._settings.open_database(create=True).close()
        except RefusedError:
            raise
        except UnavailableError as error:
            if str(error) != self._database.awaited_for:
                _log.warning("%s; waiting for it", error)
            self._database.awaited_for = str(error)
        else:
            self._database.awaited_for = None

    def _sweep(self) -> None:
        with suppress(UnavailableError), self._database.read() as transaction:
            for host in abandoned.end(transaction, self._settings.stall_limit_s):
                _log.warning("rolled back the transaction of a stalled process on %s", host)
