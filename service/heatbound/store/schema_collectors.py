"""The tables that the collectors keep their state in."""

from sqlalchemy import Boolean, Column, Double, Table, Text

from heatbound.store.schema import Instant, key, metadata, required

cursors = Table("cursors", metadata, key("name", Text), required("value", Text))
meter_states = Table(
    "meter_states",
    metadata,
    key("meter", Text),
    Column("contact_at", Instant),
    Column("error_at", Instant),
    Column("error", Text),
    Column("clock_offset_s", Double),
    Column("link_failed", Boolean),  # the last error was the gateway's or the broker's own
)
strangers = Table(
    "strangers",
    metadata,
    key("meter", Text),
    required("origin", Text),
    required("heard_at", Instant),
)
leases = Table(
    "leases", metadata, key("name", Text), required("holder", Text), required("expires_at", Instant)
)
