"""The tables of alerts and their delivery."""

from sqlalchemy import BigInteger, Boolean, Column, ForeignKey, Index, Integer, Table, Text

from heatbound.store.schema import Instant, key, metadata, partial_index, required, serial_key

alerts = Table(
    "alerts",
    metadata,
    serial_key(),
    required("kind", Text),
    Column("station_id", Text, ForeignKey("stations.id")),
    Column("circuit_id", BigInteger, ForeignKey("circuits.id")),
    Column("subject", Text),  # a meter, link or zone; NULL if it rests on the circuit's own data
    required("started_at", Instant),
    required("detected_at", Instant),
    Column("ended_at", Instant),
    Column("settled_at", Instant),
    required("evidence", Text),
    required("memo", Text),
    required("withdrawn", Boolean),
    required("announced", Boolean),
    Column("acknowledged_at", Instant),
    Column("closed_at", Instant),  # by the data's clock; the rule goes on following the episode
    Column("cause", Text),
    Index("alerts_circuit", "circuit_id", "settled_at"),
    Index("alerts_subject", "subject", "kind"),
    partial_index("alerts_open", "kind", where="ended_at IS NULL"),
)
alert_actions = Table(
    "alert_actions",
    metadata,
    serial_key(),
    required("alert_id", BigInteger, ForeignKey("alerts.id")),
    required("at", Instant),
    required("actor", Text),
    required("action", Text),
    Column("text", Text),
    Index("alert_actions_alert", "alert_id"),
)
fresh_starts = Table(
    "fresh_starts",
    metadata,
    serial_key(),
    required("circuit_id", BigInteger, ForeignKey("circuits.id")),
    required("since", Instant),
    required("at", Instant),
    required("actor", Text),
    required("reason", Text),
    Index("fresh_starts_circuit", "circuit_id"),
)
silences = Table(
    "silences",
    metadata,
    serial_key(),
    Column("station_id", Text, ForeignKey("stations.id")),
    Column("circuit", Text),
    Column("kind", Text),
    required("start_at", Instant),
    required("end_at", Instant),
    required("actor", Text),
    required("reason", Text),
)
# Only inserted into by workers, so that they never wait for each other.
zone_marks = Table(
    "zone_marks", metadata, serial_key(), required("zone", Text), required("since", Instant)
)
zone_checks = Table("zone_checks", metadata, key("zone", Text), required("document", Text))
# An event waits in the outbox until it is routed, and then in deliveries until it has gone out.
outbox = Table(
    "outbox",
    metadata,
    serial_key(),
    required("alert_id", BigInteger, ForeignKey("alerts.id")),
    required("event", Text),
    required("created_at", Instant),
)
deliveries = Table(
    "deliveries",
    metadata,
    serial_key(),
    required("target", Text),
    required("alert_id", BigInteger, ForeignKey("alerts.id")),
    required("event", Text),
    required("created_at", Instant),
    Column("delivered_at", Instant),
    partial_index("deliveries_waiting", "target", "id", where="delivered_at IS NULL"),
    Index("deliveries_alert", "alert_id", "target"),
)
targets = Table(
    "targets",
    metadata,
    key("target", Text),
    required("free_at", Instant),  # until then it is being sent to, or rests after a failure
    required("failures", Integer),
    Column("error", Text),
)
