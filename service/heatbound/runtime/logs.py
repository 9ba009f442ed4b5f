"""The log: one line an event, as text or JSON, with the process's secrets masked."""

import json
import logging
import re
import sys
import threading
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Literal
from urllib.parse import quote, unquote

LogFormat = Literal["text", "json"]

_MASK = "***"
# Masking a shorter secret would blot out ordinary words, and give it away by the gaps.
_SECRET_LENGTH_MIN = 6
_SECRET_SHAPES = (
    r"\bhb_[\w-]{20,}",  # an API key
    r"(?<=://)[^\s/:@]{0,100}:[^\s/]{1,200}(?=@)",  # the user and password of an address
)


class Mask:
    """The last guard: no message is meant to hold a secret, but a library's error may quote one.

    >>> Mask(["s3cret word"])("refused s3cret%20word at mqtt://ann:pw@host")
    'refused *** at mqtt://***@host'
    """

    def __init__(self, secrets: Iterable[str]) -> None:
        forms = {form for secret in secrets for form in _spellings(secret)}
        long_first = sorted((f for f in forms if len(f) >= _SECRET_LENGTH_MIN), key=len)[::-1]
        self._pattern = re.compile("|".join([*map(re.escape, long_first), *_SECRET_SHAPES]))

    def __call__(self, text: str) -> str:
        return self._pattern.sub(_MASK, text)


def _spellings(secret: str) -> Iterator[str]:
    yield from (secret, unquote(secret), repr(secret)[1:-1])
    yield quote(secret, safe="", errors="surrogateescape")


class LineFormatter(logging.Formatter):
    def __init__(self, log_format: LogFormat, mask: Mask) -> None:
        super().__init__()
        self._log_format, self._mask = log_format, mask

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        event = {
            "time": moment.replace("+00:00", "Z"),
            "level": record.levelname,
            "logger": record.name,
            "thread": str(record.threadName),
            "message": self._mask(record.getMessage().rstrip()),
        }
        if record.exc_info:
            event["traceback"] = self._mask(self.formatException(record.exc_info))
        if self._log_format == "json":
            return _escaped(json.dumps(event, ensure_ascii=False), as_json=True)
        line = "{time} {level} {logger}: {message}".format_map(event)
        return _escaped(f"{line}\n{event['traceback']}" if record.exc_info else line, as_json=False)


def _escaped(text: str, *, as_json: bool) -> str:
    """So that what a user or a meter wrote can neither start a line nor steer a terminal."""
    escape = json.dumps if as_json else ascii
    return "".join(c if c.isprintable() else escape(c)[1:-1] for c in text)


def start(level: str, log_format: LogFormat, mask: Mask) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(LineFormatter(log_format, mask))
    # Libraries stay at WARNING whatever the level: below it they quote addresses and headers.
    logging.basicConfig(level="WARNING", handlers=[handler])
    for package in ("heatbound", "heatbound_collectors"):
        logging.getLogger(package).setLevel(level)


def capture_uncaught() -> None:
    """Send to the log what Python would print by itself."""
    log = logging.getLogger("heatbound")
    logging.captureWarnings(True)
    sys.excepthook = lambda _, error, __: log.critical("the process failed", exc_info=error)
    threading.excepthook = lambda call: log.critical("a thread failed", exc_info=call.exc_value)
