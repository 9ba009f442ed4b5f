"""The core tables, as the newest migration leaves them."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
    text,
)
from sqlalchemy.types import TypeEngine

from heatbound.hours.clock import from_us, to_us
from heatbound.hours.table import FLOAT_COLUMNS


class Instant(TypeDecorator[datetime]):
    """A time in UTC. SQLite has no such type, so there it is microseconds since 1970."""

    impl = DateTime
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        return BigInteger() if dialect.name == "sqlite" else DateTime(timezone=True)

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | int | None:
        return to_us(value) if value is not None and dialect.name == "sqlite" else value

    def process_result_value(self, value: Any, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return from_us(value) if isinstance(value, int) else value.astimezone(UTC)


metadata = MetaData()


def serial_key() -> Column[int]:
    return Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def required(name: str, kind: Any, *more: Any, primary_key: bool = False) -> Column[Any]:
    return Column(name, kind, *more, nullable=False, primary_key=primary_key)


def key(name: str, kind: Any, *more: Any) -> Column[Any]:
    return required(name, kind, *more, primary_key=True)


def partial_index(name: str, *columns: str, where: str) -> Index:
    return Index(name, *columns, sqlite_where=text(where), postgresql_where=text(where))


stations = Table(
    "stations",
    metadata,
    key("id", Text),
    required("name", Text),
    required("timezone", Text),
    Column("source", Text),
)
circuits = Table(
    "circuits",
    metadata,
    serial_key(),
    required("station_id", Text, ForeignKey("stations.id")),
    required("name", Text),
    UniqueConstraint("station_id", "name", name="circuits_path"),
)
# Only ever added to. Read in order of id, each version holds from `since` on.
circuit_versions = Table(
    "circuit_versions",
    metadata,
    serial_key(),
    required("circuit_id", BigInteger, ForeignKey("circuits.id")),
    Column("since", Instant),
    required("document", Text),
    Index("circuit_versions_circuit", "circuit_id"),
)
meters = Table("meters", metadata, key("id", Text), required("document", Text))
meter_routes = Table(
    "meter_routes",
    metadata,
    key("circuit_path", Text),
    key("meter", Text, ForeignKey("meters.id")),
    Index("meter_routes_meter", "meter"),
)
verifications = Table(
    "verifications",
    metadata,
    serial_key(),
    required("meter", Text, ForeignKey("meters.id")),
    required("day", Text),
    required("passed", Boolean),
    required("at", Instant),
    required("actor", Text),
    required("protocol", Text),
    Index("verifications_meter", "meter"),
)
# Dated like circuit_versions.
contract_versions = Table(
    "contract_versions",
    metadata,
    serial_key(),
    required("station_id", Text, ForeignKey("stations.id")),
    Column("since", Instant),
    required("document", Text),
    Index("contract_versions_station", "station_id"),
)
# The site file's other lists, such as zones, which have no dates.
site_entries = Table(
    "site_entries", metadata, key("section", Text), key("id", Text), required("document", Text)
)
changes = Table(
    "changes",
    metadata,
    serial_key(),
    required("at", Instant),
    required("actor", Text),
    required("subject", Text),
    Column("since", Instant),
    required("details", Text),
)
batches = Table(
    "batches",
    metadata,
    serial_key(),
    required("received_at", Instant),
    required("actor", Text),
    required("source", Text),
    required("replaces", Boolean),
    Column("reason", Text),
)
retractions = Table(
    "retractions",
    metadata,
    key("batch_id", BigInteger, ForeignKey("batches.id")),
    required("at", Instant),
    required("actor", Text),
    required("reason", Text),
)
# The hypertables have no foreign keys, which would halve the rate of writing.
# A snapshot ends when it starts. No meter is "", since NULL would defeat the key.
readings = Table(
    "readings",
    metadata,
    key("circuit_id", BigInteger),
    key("start_at", Instant),
    key("end_at", Instant),
    key("meter", Text),
    key("version", Integer),  # the order of arrival within one identity
    required("shape", BigInteger),
    required("batch_id", BigInteger),
    Column("message", Integer),
    required("document", Text),
    partial_index("readings_series", "circuit_id", "meter", "shape", "start_at", where="shape > 0"),
    partial_index("readings_repeated", "circuit_id", "start_at", where="version > 0"),
)
# What kinds of reading a circuit has, so that a reading's neighbours are found without a scan.
series = Table(
    "series",
    metadata,
    key("circuit_id", BigInteger),
    key("meter", Text),
    key("shape", BigInteger),
    key("longest_h", Integer),
)
# Where each batch's readings lie, so that it is retracted without a scan.
batch_spans = Table(
    "batch_spans",
    metadata,
    key("batch_id", BigInteger),
    key("circuit_id", BigInteger),
    key("start_at", Instant),
    required("end_at", Instant),
)
# A duplicate is not stored, so a batch rests on the earlier ones whose readings it repeated.
repeats = Table(
    "repeats",
    metadata,
    key("earlier_id", BigInteger),
    key("batch_id", BigInteger),
    Index("repeats_batch", "batch_id"),
)
messages = Table(
    "messages",
    metadata,
    key("batch_id", BigInteger),
    key("position", Integer),
    required("origin", Text),
    required("received_at", Instant),
    required("raw", LargeBinary),
)
rejects = Table(
    "rejects",
    metadata,
    serial_key(),
    required("batch_id", BigInteger),
    required("position", Integer),
    required("origin", Text),
    required("reason", Text),
    required("raw", LargeBinary),
    Column("retried_in", BigInteger),
    Index("rejects_batch", "batch_id"),
)
# A note is about one circuit, or about every station of a source. A source's times are its
# stations' wall-clock times, written as if they were UTC.
notes = Table(
    "notes",
    metadata,
    serial_key(),
    required("batch_id", BigInteger, ForeignKey("batches.id")),
    Column("circuit_id", BigInteger, ForeignKey("circuits.id")),
    Column("source", Text),
    required("kind", Text),
    required("start_at", Instant),
    required("end_at", Instant),
    Column("value", Double),
    Index("notes_circuit", "circuit_id"),
    Index("notes_source", "source"),
)
# Only inserted into by writers, so that they never wait for a worker.
stale = Table(
    "stale",
    metadata,
    serial_key(),
    required("circuit_id", BigInteger),
    required("start_at", Instant),
    required("end_at", Instant),
    required("cause", Text),
    Index("stale_circuit", "circuit_id"),
)
hours = Table(
    "hours",
    metadata,
    key("circuit_id", BigInteger),
    key("start_at", Instant),
    required("method", Text),
    required("flags", BigInteger),
    required("traits", BigInteger),
    *(Column(name, Double) for name in FLOAT_COLUMNS),
)
hour_shares = Table(
    "hour_shares",
    metadata,
    required("circuit_id", BigInteger),
    required("start_at", Instant),
    required("quantity", Text),
    required("pipe", Text),
    required("source_start_at", Instant),
    required("source_end_at", Instant),
    required("source_h", Double),
    required("part_h", Double),
    required("amount", Double),
    required("max_rate", Double),
    required("is_measured", Boolean),
    Index("hour_shares_hour", "circuit_id", "start_at"),
)
# The hours of a station's day, folded. `start_at` and `last_at` are its first and last hours'.
days = Table(
    "days",
    metadata,
    key("circuit_id", BigInteger),
    key("start_at", Instant),
    required("last_at", Instant),
    required("runs", LargeBinary),
    required("sources", LargeBinary),
)
