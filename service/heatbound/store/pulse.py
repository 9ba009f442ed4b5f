"""Tells a PostgreSQL server that is slow from one that has frozen or vanished.

No timeout on a query can: a long one is as quiet as a dead host, and a frozen server's kernel
still answers keepalives. So while a query waits, a new connection is tried beside it.
"""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from sqlalchemy import Engine, event

T = TypeVar("T")

_PATIENCE_S = 1.0
_TAKE_EVERY_S = 2.0
_PROMPT_REFUSAL_S = 2.5


class _SilenceError(psycopg.OperationalError):
    def __init__(self) -> None:
        super().__init__("the server does not answer")


class _Pulse:
    """While the server is silent every caller fails at once, and one thread keeps trying."""

    def __init__(self) -> None:
        self.is_silent = False
        self._is_closed = False
        self._taking = threading.Lock()
        self._taken_s = 0.0

    def close(self, _: Engine) -> None:
        self._is_closed = True

    def connect(self, _: Any, __: Any, arguments: Any, options: Any) -> "_WatchedConnection":
        def dial() -> _WatchedConnection:
            return _WatchedConnection.connect(*arguments, **options)

        self._dial: Callable[[], _WatchedConnection] = dial
        if self.is_silent:
            raise _SilenceError
        began_s = time.monotonic()
        try:
            connection = dial()
        except psycopg.OperationalError as error:
            if not _is_prompt_refusal(error, began_s):
                self._take(known_silent=True)
            raise
        connection.pulse = self
        return connection

    def check(self) -> None:
        if self.is_silent:
            raise _SilenceError
        if time.monotonic() - self._taken_s > _TAKE_EVERY_S:
            self._take(known_silent=False)

    def _take(self, *, known_silent: bool) -> None:
        if self._taking.acquire(blocking=False):
            self.is_silent = known_silent
            threading.Thread(target=self._try_until_answered, name="pulse", daemon=True).start()

    def _try_until_answered(self) -> None:
        try:
            while not (self._is_closed or self._answers()):
                self.is_silent = True
        finally:
            self.is_silent, self._taken_s = False, time.monotonic()
            self._taking.release()

    def _answers(self) -> bool:
        """A prompt refusal, such as that of too many clients, is an answer."""
        began_s = time.monotonic()
        try:
            self._dial().close()
        except psycopg.OperationalError as error:
            return _is_prompt_refusal(error, began_s)
        return True


def _is_prompt_refusal(error: psycopg.OperationalError, began_s: float) -> bool:
    """A timeout is no refusal, however short the URL makes it."""
    is_timeout = isinstance(error, psycopg.errors.ConnectionTimeout)
    return not is_timeout and time.monotonic() - began_s <= _PROMPT_REFUSAL_S


class _WatchedConnection(psycopg.Connection[Any]):
    pulse: _Pulse | None = None

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        """psycopg does all its waiting here, and wakes ten times a second."""
        try:
            return super().wait(self._watched(gen), *arguments, **options)
        except _SilenceError:
            self.close()
            raise

    def _watched(self, steps: PQGen[T]) -> PQGen[T]:
        heard_s = time.monotonic()
        try:
            wanted = next(steps)
            while True:
                if ready := (yield wanted):
                    heard_s = time.monotonic()
                elif self.pulse and time.monotonic() - heard_s > _PATIENCE_S:
                    self.pulse.check()
                wanted = steps.send(ready)
        except StopIteration as finished:
            result: T = finished.value
            return result


def watch(engine: Engine) -> None:
    pulse = _Pulse()
    event.listen(engine, "do_connect", pulse.connect)
    event.listen(engine, "engine_disposed", pulse.close)
