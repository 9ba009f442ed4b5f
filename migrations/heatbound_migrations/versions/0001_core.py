"""Settings, readings and hours."""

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
    UniqueConstraint,
)

from heatbound_migrations.columns import INSTANT, SERIAL, where
from heatbound_migrations.timescale import make_hypertables

revision = "0001"
down_revision = None

HOUR_FIGURES = """
    heat_gj drawn_mass_t supply_mass_t return_mass_t imbalance_t heat__closed heat__drawn
    heat__cold_water heat__supply_mass heat__return_mass heat__hot_water_mass heat__makeup_mass
    heat__mass_difference heat__supply_enthalpy heat__return_enthalpy heat__enthalpy_difference
    heat__cold_water_enthalpy heat__calculator heat__dryness drawn_mass__supply_mass
    drawn_mass__return_mass drawn_mass__hot_water_mass drawn_mass__makeup_mass
    drawn_mass__mass_difference drawn_mass__dryness supply_mass__supply_mass
    supply_mass__dryness return_mass__return_mass imbalance__supply_mass imbalance__return_mass
    imbalance__hot_water_mass imbalance__makeup_mass imbalance__dryness measured_h
    interpolated_h meter_heat_gj recomputed_heat_gj compared_h register_excess_gj
    register_allowance_gj declared_leak_t declared_leak_gj unexplained_t unexplained_gj
    balance_limit_t balance_limit_gj tolerance_t density_doubt_t own_allowance_t heat_step_gj
    balance_step_t balance_ahead_h supply_temp_c supply_pressure_mpa return_temp_c
    return_pressure_mpa
"""


def upgrade() -> None:
    op.create_table(
        "stations",
        Column("id", Text, primary_key=True),
        Column("name", Text, nullable=False),
        Column("timezone", Text, nullable=False),
        Column("source", Text),
    )
    op.create_table(
        "circuits",
        Column("id", SERIAL, primary_key=True),
        Column("station_id", Text, ForeignKey("stations.id"), nullable=False),
        Column("name", Text, nullable=False),
        UniqueConstraint("station_id", "name", name="circuits_path"),
    )
    op.create_table(
        "circuit_versions",
        Column("id", SERIAL, primary_key=True),
        Column("circuit_id", BigInteger, ForeignKey("circuits.id"), nullable=False),
        Column("since", INSTANT),
        Column("document", Text, nullable=False),
    )
    op.create_index("circuit_versions_circuit", "circuit_versions", ["circuit_id"])
    op.create_table(
        "meters", Column("id", Text, primary_key=True), Column("document", Text, nullable=False)
    )
    op.create_table(
        "meter_routes",
        Column("circuit_path", Text, primary_key=True),
        Column("meter", Text, ForeignKey("meters.id"), primary_key=True),
    )
    op.create_index("meter_routes_meter", "meter_routes", ["meter"])
    op.create_table(
        "verifications",
        Column("id", SERIAL, primary_key=True),
        Column("meter", Text, ForeignKey("meters.id"), nullable=False),
        Column("day", Text, nullable=False),
        Column("passed", Boolean, nullable=False),
        Column("at", INSTANT, nullable=False),
        Column("actor", Text, nullable=False),
        Column("protocol", Text, nullable=False),
    )
    op.create_index("verifications_meter", "verifications", ["meter"])
    op.create_table(
        "contract_versions",
        Column("id", SERIAL, primary_key=True),
        Column("station_id", Text, ForeignKey("stations.id"), nullable=False),
        Column("since", INSTANT),
        Column("document", Text, nullable=False),
    )
    op.create_index("contract_versions_station", "contract_versions", ["station_id"])
    op.create_table(
        "site_entries",
        Column("section", Text, primary_key=True),
        Column("id", Text, primary_key=True),
        Column("document", Text, nullable=False),
    )
    op.create_table(
        "changes",
        Column("id", SERIAL, primary_key=True),
        Column("at", INSTANT, nullable=False),
        Column("actor", Text, nullable=False),
        Column("subject", Text, nullable=False),
        Column("since", INSTANT),
        Column("details", Text, nullable=False),
    )
    op.create_table(
        "batches",
        Column("id", SERIAL, primary_key=True),
        Column("received_at", INSTANT, nullable=False),
        Column("actor", Text, nullable=False),
        Column("source", Text, nullable=False),
        Column("replaces", Boolean, nullable=False),
        Column("reason", Text),
    )
    op.create_table(
        "retractions",
        Column("batch_id", BigInteger, ForeignKey("batches.id"), primary_key=True),
        Column("at", INSTANT, nullable=False),
        Column("actor", Text, nullable=False),
        Column("reason", Text, nullable=False),
    )
    op.create_table(
        "readings",
        Column("circuit_id", BigInteger, primary_key=True),
        Column("start_at", INSTANT, primary_key=True),
        Column("end_at", INSTANT, primary_key=True),
        Column("meter", Text, primary_key=True),
        Column("version", Integer, primary_key=True),
        Column("shape", BigInteger, nullable=False),
        Column("batch_id", BigInteger, nullable=False),
        Column("message", Integer),
        Column("document", Text, nullable=False),
    )
    op.create_index(
        "readings_repeated", "readings", ["circuit_id", "start_at"], **where("version > 0")
    )
    op.create_index(
        "readings_series",
        "readings",
        ["circuit_id", "meter", "shape", "start_at"],
        **where("shape > 0"),
    )
    op.create_table(
        "series",
        Column("circuit_id", BigInteger, primary_key=True),
        Column("meter", Text, primary_key=True),
        Column("shape", BigInteger, primary_key=True),
        Column("longest_h", Integer, primary_key=True),
    )
    op.create_table(
        "batch_spans",
        Column("batch_id", BigInteger, primary_key=True),
        Column("circuit_id", BigInteger, primary_key=True),
        Column("start_at", INSTANT, primary_key=True),
        Column("end_at", INSTANT, nullable=False),
    )
    op.create_table(
        "repeats",
        Column("earlier_id", BigInteger, primary_key=True),
        Column("batch_id", BigInteger, primary_key=True),
    )
    op.create_index("repeats_batch", "repeats", ["batch_id"])
    op.create_table(
        "messages",
        Column("batch_id", BigInteger, primary_key=True),
        Column("position", Integer, primary_key=True),
        Column("origin", Text, nullable=False),
        Column("received_at", INSTANT, nullable=False),
        Column("raw", LargeBinary, nullable=False),
    )
    op.create_table(
        "rejects",
        Column("id", SERIAL, primary_key=True),
        Column("batch_id", BigInteger, nullable=False),
        Column("position", Integer, nullable=False),
        Column("origin", Text, nullable=False),
        Column("reason", Text, nullable=False),
        Column("raw", LargeBinary, nullable=False),
        Column("retried_in", BigInteger),
    )
    op.create_index("rejects_batch", "rejects", ["batch_id"])
    op.create_table(
        "notes",
        Column("id", SERIAL, primary_key=True),
        Column("batch_id", BigInteger, ForeignKey("batches.id"), nullable=False),
        Column("circuit_id", BigInteger, ForeignKey("circuits.id")),
        Column("source", Text),
        Column("kind", Text, nullable=False),
        Column("start_at", INSTANT, nullable=False),
        Column("end_at", INSTANT, nullable=False),
        Column("value", Double),
    )
    op.create_index("notes_circuit", "notes", ["circuit_id"])
    op.create_index("notes_source", "notes", ["source"])
    op.create_table(
        "stale",
        Column("id", SERIAL, primary_key=True),
        Column("circuit_id", BigInteger, nullable=False),
        Column("start_at", INSTANT, nullable=False),
        Column("end_at", INSTANT, nullable=False),
        Column("cause", Text, nullable=False),
    )
    op.create_index("stale_circuit", "stale", ["circuit_id"])
    op.create_table(
        "hours",
        Column("circuit_id", BigInteger, primary_key=True),
        Column("start_at", INSTANT, primary_key=True),
        Column("method", Text, nullable=False),
        Column("flags", BigInteger, nullable=False),
        Column("traits", BigInteger, nullable=False),
        *(Column(name, Double) for name in HOUR_FIGURES.split()),
    )
    op.create_table(
        "hour_shares",
        Column("circuit_id", BigInteger, nullable=False),
        Column("start_at", INSTANT, nullable=False),
        Column("quantity", Text, nullable=False),
        Column("pipe", Text, nullable=False),
        Column("source_start_at", INSTANT, nullable=False),
        Column("source_end_at", INSTANT, nullable=False),
        Column("source_h", Double, nullable=False),
        Column("part_h", Double, nullable=False),
        Column("amount", Double, nullable=False),
        Column("max_rate", Double, nullable=False),
        Column("is_measured", Boolean, nullable=False),
    )
    op.create_index("hour_shares_hour", "hour_shares", ["circuit_id", "start_at"])
    op.create_table(
        "api_keys",
        Column("digest", Text, primary_key=True),
        Column("name", Text, nullable=False),
        Column("role", Text, nullable=False),
        Column("created_at", INSTANT, nullable=False),
        Column("revoked_at", INSTANT),
    )
    make_hypertables(op.get_bind(), ["readings", "hours", "hour_shares"])
