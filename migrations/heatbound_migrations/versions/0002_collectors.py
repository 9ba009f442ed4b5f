"""The collectors' state."""

from alembic import op
from sqlalchemy import (
    Boolean,
    Column,
    Double,
    Text,
)

from heatbound_migrations.columns import INSTANT

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "cursors", Column("name", Text, primary_key=True), Column("value", Text, nullable=False)
    )
    op.create_table(
        "meter_states",
        Column("meter", Text, primary_key=True),
        Column("contact_at", INSTANT),
        Column("error_at", INSTANT),
        Column("error", Text),
        Column("clock_offset_s", Double),
        Column("link_failed", Boolean),
    )
    op.create_table(
        "strangers",
        Column("meter", Text, primary_key=True),
        Column("origin", Text, nullable=False),
        Column("heard_at", INSTANT, nullable=False),
    )
    op.create_table(
        "leases",
        Column("name", Text, primary_key=True),
        Column("holder", Text, nullable=False),
        Column("expires_at", INSTANT, nullable=False),
    )
