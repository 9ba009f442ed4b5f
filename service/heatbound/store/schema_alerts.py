"""The tables of alerts and their delivery."""

from sqlalchemy import BigInteger, Boolean, Column, ForeignKey, Index, Table, Text

from heatbound.store.schema import Instant, metadata, partial_index, required, serial_key

alerts = Table(
    "alerts",
    metadata,
    serial_key(),
    required("circuit_id", BigInteger, ForeignKey("circuits.id")),
    required("kind", Text),
    required("started_at", Instant),
    required("detected_at", Instant),
    Column("ended_at", Instant),
    required("withdrawn", Boolean),
    Column("acknowledged_at", Instant),
    required("evidence", Text),
    Index("alerts_circuit", "circuit_id", "kind", "started_at"),
)
outbox = Table(
    "outbox",
    metadata,
    serial_key(),
    required("alert_id", BigInteger, ForeignKey("alerts.id")),
    required("event", Text),
    required("created_at", Instant),
    Column("delivered_at", Instant),
    partial_index("outbox_waiting", "id", where="delivered_at IS NULL"),
)
