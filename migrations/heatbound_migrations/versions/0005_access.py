"""Users and their sessions; the expiry and the stations of a key."""

from alembic import op
from sqlalchemy import Column, ForeignKey, Text

from heatbound_migrations.columns import INSTANT, SERIAL

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("api_keys", Column("expires_at", INSTANT))
    op.add_column("api_keys", Column("stations", Text))
    op.create_table(
        "users",
        Column("name", Text, primary_key=True),
        Column("password_hash", Text, nullable=False),
        Column("role", Text, nullable=False),
        Column("stations", Text),
        Column("created_at", INSTANT, nullable=False),
        Column("disabled_at", INSTANT),
    )
    op.create_table(
        "sessions",
        Column("digest", Text, primary_key=True),
        Column("user_name", Text, ForeignKey("users.name"), nullable=False),
        Column("expires_at", INSTANT, nullable=False),
    )
    op.create_table(
        "sign_in_attempts",
        Column("id", SERIAL, primary_key=True),
        Column("user_name", Text, nullable=False),
        Column("address", Text, nullable=False),
        Column("at", INSTANT, nullable=False),
    )
    op.create_index("sign_in_attempts_at", "sign_in_attempts", ["at"])
