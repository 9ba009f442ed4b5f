"""Alerts and their delivery."""

from alembic import op
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Text,
)

from heatbound_migrations.columns import INSTANT, SERIAL, where

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "alerts",
        Column("id", SERIAL, primary_key=True),
        Column("circuit_id", BigInteger, ForeignKey("circuits.id"), nullable=False),
        Column("kind", Text, nullable=False),
        Column("started_at", INSTANT, nullable=False),
        Column("detected_at", INSTANT, nullable=False),
        Column("ended_at", INSTANT),
        Column("withdrawn", Boolean, nullable=False),
        Column("acknowledged_at", INSTANT),
        Column("evidence", Text, nullable=False),
    )
    op.create_index("alerts_circuit", "alerts", ["circuit_id", "kind", "started_at"])
    op.create_table(
        "outbox",
        Column("id", SERIAL, primary_key=True),
        Column("alert_id", BigInteger, ForeignKey("alerts.id"), nullable=False),
        Column("event", Text, nullable=False),
        Column("created_at", INSTANT, nullable=False),
        Column("delivered_at", INSTANT),
    )
    op.create_index("outbox_waiting", "outbox", ["id"], **where("delivered_at IS NULL"))
