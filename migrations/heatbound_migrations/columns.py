"""Types and options that the revisions share. A released revision relies on them as they are."""

from typing import Any

from sqlalchemy import BigInteger, DateTime, Integer, text

SERIAL = BigInteger().with_variant(Integer, "sqlite")
INSTANT = DateTime(timezone=True).with_variant(BigInteger, "sqlite")


def where(condition: str) -> dict[str, Any]:
    """The options of a partial index."""
    return {"sqlite_where": text(condition), "postgresql_where": text(condition)}
