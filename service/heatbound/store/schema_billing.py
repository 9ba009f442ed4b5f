"""The tables of statements, and of what they rest on beside readings."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from heatbound.store.schema import Instant, key, metadata, required, serial_key

# Only ever added to, as are statement_evidence and statement_voids.
statements = Table(
    "statements",
    metadata,
    serial_key(),
    required("station_id", Text, ForeignKey("stations.id")),
    required("start_at", Instant),
    required("end_at", Instant),
    required("month", Text),
    required("revision", Integer),
    Column("supersedes", BigInteger),
    required("sha256", Text),
    required("document", LargeBinary),
    Index("statements_station", "station_id", "id"),
    Index("statements_month", "month", "id"),
    Index("statements_supersedes", "supersedes", unique=True),
)
statement_evidence = Table(
    "statement_evidence",
    metadata,
    key("statement_id", BigInteger, ForeignKey("statements.id")),
    required("archive", LargeBinary),
)
statement_voids = Table(
    "statement_voids",
    metadata,
    key("statement_id", BigInteger, ForeignKey("statements.id")),
    required("at", Instant),
    required("actor", Text),
    required("reason", Text),
)
# What computing a statement again last showed. It holds while the fingerprint is the same.
statement_checks = Table(
    "statement_checks",
    metadata,
    key("statement_id", BigInteger, ForeignKey("statements.id")),
    required("fingerprint", Text),
    required("out_of_date", Boolean),
)
# How often each day of UTC has been computed.
computed_days = Table(
    "computed_days",
    metadata,
    key("circuit_id", BigInteger),
    key("day_at", Instant),
    required("times", BigInteger),
)
# Daily means. Of the batches in force, the latest holds.
outdoor_temperatures = Table(
    "outdoor_temperatures",
    metadata,
    key("source", Text),
    key("day", Text),
    key("batch_id", BigInteger, ForeignKey("batches.id")),
    required("temp_c", Double),
)
