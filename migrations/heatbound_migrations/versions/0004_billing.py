"""Statements."""

from alembic import op
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    Text,
)

from heatbound_migrations.columns import INSTANT, SERIAL

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "statements",
        Column("id", SERIAL, primary_key=True),
        Column("station_id", Text, ForeignKey("stations.id"), nullable=False),
        Column("start_at", INSTANT, nullable=False),
        Column("end_at", INSTANT, nullable=False),
        Column("month", Text, nullable=False),
        Column("revision", Integer, nullable=False),
        Column("supersedes", BigInteger),
        Column("sha256", Text, nullable=False),
        Column("document", LargeBinary, nullable=False),
    )
    op.create_index("statements_month", "statements", ["month", "id"])
    op.create_index("statements_station", "statements", ["station_id", "id"])
    op.create_index("statements_supersedes", "statements", ["supersedes"], unique=True)
    op.create_table(
        "statement_evidence",
        Column("statement_id", BigInteger, ForeignKey("statements.id"), primary_key=True),
        Column("archive", LargeBinary, nullable=False),
    )
    op.create_table(
        "statement_voids",
        Column("statement_id", BigInteger, ForeignKey("statements.id"), primary_key=True),
        Column("at", INSTANT, nullable=False),
        Column("actor", Text, nullable=False),
        Column("reason", Text, nullable=False),
    )
    op.create_table(
        "statement_checks",
        Column("statement_id", BigInteger, ForeignKey("statements.id"), primary_key=True),
        Column("fingerprint", Text, nullable=False),
        Column("out_of_date", Boolean, nullable=False),
    )
    op.create_table(
        "computed_days",
        Column("circuit_id", BigInteger, primary_key=True),
        Column("day_at", INSTANT, primary_key=True),
        Column("times", BigInteger, nullable=False),
    )
    op.create_table(
        "outdoor_temperatures",
        Column("source", Text, primary_key=True),
        Column("day", Text, primary_key=True),
        Column("batch_id", BigInteger, ForeignKey("batches.id"), primary_key=True),
        Column("temp_c", Double, nullable=False),
    )
