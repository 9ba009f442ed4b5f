"""The database schema, as Alembic revisions."""

# Revisions are numbered in order, so that a schema from a later release is recognised.
HEAD = "0006"
