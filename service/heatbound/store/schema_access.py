"""The tables of who may come in."""

from sqlalchemy import Column, ForeignKey, Index, Table, Text

from heatbound.store.schema import Instant, key, metadata, required, serial_key

# `stations` is a JSON list of ids, and NULL where there is no limit.
api_keys = Table(
    "api_keys",
    metadata,
    key("digest", Text),
    required("name", Text),
    required("role", Text),
    required("created_at", Instant),
    Column("revoked_at", Instant),
    Column("expires_at", Instant),
    Column("stations", Text),
)
users = Table(
    "users",
    metadata,
    key("name", Text),
    required("password_hash", Text),
    required("role", Text),
    Column("stations", Text),
    required("created_at", Instant),
    Column("disabled_at", Instant),
)
sessions = Table(
    "sessions",
    metadata,
    key("digest", Text),
    required("user_name", Text, ForeignKey("users.name")),
    required("expires_at", Instant),
)
# Written before the password is checked, so that guesses made at once all count.
sign_in_attempts = Table(
    "sign_in_attempts",
    metadata,
    serial_key(),
    required("user_name", Text),
    required("address", Text),
    required("at", Instant),
    Index("sign_in_attempts_at", "at"),
)
