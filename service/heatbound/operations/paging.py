"""Lists that are served a page at a time."""

import base64
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

import msgspec
from pydantic import BaseModel, Field

from heatbound.errors import InputError
from heatbound_collectors.parsing import EARLIEST, LATEST

T = TypeVar("T")
Row = TypeVar("Row")

LIMIT_MAX = 1000
_FOREIGN_CURSOR = "cursor is not one that this list gave"
RowId = Annotated[int, msgspec.Meta(ge=0, le=2**62)]
Name = Annotated[str, msgspec.Meta(pattern=r"^[^\x00]*$")]


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None = Field(description="The cursor of the next page; null on the last")


def place_of(cursor: str | None, kind: Any) -> Any:
    """The key that a cursor holds, which must be of the given type; None with no cursor."""
    if not cursor:
        return None
    try:
        return msgspec.json.decode(base64.urlsafe_b64decode(cursor + "=="), type=kind)
    except (ValueError, RecursionError):
        raise InputError(_FOREIGN_CURSOR) from None


def require_possible_times(*moments: datetime) -> None:
    """Those that a cursor holds."""
    if not all(EARLIEST <= moment <= LATEST for moment in moments):
        raise InputError(_FOREIGN_CURSOR)


def is_row_id(number: int) -> bool:
    """Whether it may be looked up: a database would refuse a number beyond its integers."""
    return 0 < number < 2**62


def page_of(
    rows: Sequence[Row], limit: int, key: Callable[[Row], object], item: Callable[[Row], T]
) -> Page[T]:
    """`rows` must have been fetched with `limit + 1`, which tells whether more follow."""
    cursor = None
    if len(rows) > limit:
        cursor = (
            base64.urlsafe_b64encode(msgspec.json.encode(key(rows[limit - 1]))).decode().rstrip("=")
        )
    return Page(items=[item(row) for row in rows[:limit]], next=cursor)
