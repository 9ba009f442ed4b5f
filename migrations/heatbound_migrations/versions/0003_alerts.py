"""Alerts and their delivery."""

from alembic import op
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Integer,
    Text,
)

from heatbound_migrations.columns import INSTANT, SERIAL, where

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "alerts",
        Column("id", SERIAL, primary_key=True),
        Column("kind", Text, nullable=False),
        Column("station_id", Text, ForeignKey("stations.id")),
        Column("circuit_id", BigInteger, ForeignKey("circuits.id")),
        Column("subject", Text),
        Column("started_at", INSTANT, nullable=False),
        Column("detected_at", INSTANT, nullable=False),
        Column("ended_at", INSTANT),
        Column("settled_at", INSTANT),
        Column("evidence", Text, nullable=False),
        Column("memo", Text, nullable=False),
        Column("withdrawn", Boolean, nullable=False),
        Column("announced", Boolean, nullable=False),
        Column("acknowledged_at", INSTANT),
        Column("closed_at", INSTANT),
        Column("cause", Text),
    )
    op.create_index("alerts_circuit", "alerts", ["circuit_id", "settled_at"])
    op.create_index("alerts_open", "alerts", ["kind"], **where("ended_at IS NULL"))
    op.create_index("alerts_subject", "alerts", ["subject", "kind"])
    op.create_table(
        "alert_actions",
        Column("id", SERIAL, primary_key=True),
        Column("alert_id", BigInteger, ForeignKey("alerts.id"), nullable=False),
        Column("at", INSTANT, nullable=False),
        Column("actor", Text, nullable=False),
        Column("action", Text, nullable=False),
        Column("text", Text),
    )
    op.create_index("alert_actions_alert", "alert_actions", ["alert_id"])
    op.create_table(
        "fresh_starts",
        Column("id", SERIAL, primary_key=True),
        Column("circuit_id", BigInteger, ForeignKey("circuits.id"), nullable=False),
        Column("since", INSTANT, nullable=False),
        Column("at", INSTANT, nullable=False),
        Column("actor", Text, nullable=False),
        Column("reason", Text, nullable=False),
    )
    op.create_index("fresh_starts_circuit", "fresh_starts", ["circuit_id"])
    op.create_table(
        "silences",
        Column("id", SERIAL, primary_key=True),
        Column("station_id", Text, ForeignKey("stations.id")),
        Column("circuit", Text),
        Column("kind", Text),
        Column("start_at", INSTANT, nullable=False),
        Column("end_at", INSTANT, nullable=False),
        Column("actor", Text, nullable=False),
        Column("reason", Text, nullable=False),
    )
    op.create_table(
        "zone_marks",
        Column("id", SERIAL, primary_key=True),
        Column("zone", Text, nullable=False),
        Column("since", INSTANT, nullable=False),
    )
    op.create_table(
        "zone_checks",
        Column("zone", Text, primary_key=True),
        Column("document", Text, nullable=False),
    )
    op.create_table(
        "outbox",
        Column("id", SERIAL, primary_key=True),
        Column("alert_id", BigInteger, ForeignKey("alerts.id"), nullable=False),
        Column("event", Text, nullable=False),
        Column("created_at", INSTANT, nullable=False),
    )
    op.create_table(
        "deliveries",
        Column("id", SERIAL, primary_key=True),
        Column("target", Text, nullable=False),
        Column("alert_id", BigInteger, ForeignKey("alerts.id"), nullable=False),
        Column("event", Text, nullable=False),
        Column("created_at", INSTANT, nullable=False),
        Column("delivered_at", INSTANT),
    )
    op.create_index("deliveries_alert", "deliveries", ["alert_id", "target"])
    op.create_index(
        "deliveries_waiting", "deliveries", ["target", "id"], **where("delivered_at IS NULL")
    )
    op.create_table(
        "targets",
        Column("target", Text, primary_key=True),
        Column("free_at", INSTANT, nullable=False),
        Column("failures", Integer, nullable=False),
        Column("error", Text),
    )
