"""Hours folded by days. The workers make those of the hours that are already there."""

from alembic import op
from sqlalchemy import BigInteger, Column, LargeBinary

from heatbound_migrations.columns import INSTANT

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "days",
        Column("circuit_id", BigInteger, primary_key=True),
        Column("start_at", INSTANT, primary_key=True),
        Column("last_at", INSTANT, nullable=False),
        Column("runs", LargeBinary, nullable=False),
        Column("sources", LargeBinary, nullable=False),
    )
    hour = "3600000000" if op.get_bind().dialect.name == "sqlite" else "INTERVAL '1 hour'"
    op.execute(
        "INSERT INTO stale (circuit_id, start_at, end_at, cause) "
        f"SELECT circuit_id, min(start_at), max(start_at) + {hour}, 'rebuilt' "
        "FROM hours GROUP BY circuit_id"
    )
