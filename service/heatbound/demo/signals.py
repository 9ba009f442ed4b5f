"""Lets the demo stop between two steps of its start-up, so that it can always tidy up."""

import signal


class Stopped(Exception):  # noqa: N818
    """A signal has asked the demo to end."""


class Signals:
    """Holds SIGINT and SIGTERM until the service takes them over. SIGHUP counts as SIGTERM."""

    def __init__(self) -> None:
        self._has_come = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._note)
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
            signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))

    def check(self) -> None:
        if self._has_come:
            raise Stopped

    def _note(self, *_: object) -> None:
        self._has_come = True
