"""What every correction has: who, when and why."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.errors import InputError
from heatbound.store.batches import Batch
from heatbound.store.database import Transaction
from heatbound_collectors.config import Config

Moment = Annotated[
    str, Field(description="ISO 8601 with an offset, or a bare date for midnight at the station")
]


class Request(Config):
    reason: str = Field(description="Kept for the audit")


class Outcome(BaseModel):
    batch: int
    summary: str
    advice: list[str] = Field(default_factory=list, description="What to check or do next")


Corrected = tuple[Outcome, set[int]]


def checked_reason(reason: str | None) -> str:
    reason = " ".join((reason or "").split())
    if not (reason and reason.isprintable() and len(reason) <= 2000):
        raise InputError(
            "give a reason, of up to 2,000 printable characters: it is kept for the audit"
        )
    return reason


def begin(
    transaction: Transaction, source: str, actor: str, request: Request, *, replaces: bool = False
) -> Batch:
    """Corrections take turns with each other and with settings, since each rests on both."""
    store.site.lock_settings(transaction)
    return Batch(datetime.now(UTC), actor, source, replaces, checked_reason(request.reason))


def counting(number: int, noun: str) -> str:
    """A number with its noun.

    >>> counting(1, "circuit"), counting(3, "reading")
    ('1 circuit', '3 readings')
    """
    return f"{number} {noun}{'' if number == 1 else 's'}"
