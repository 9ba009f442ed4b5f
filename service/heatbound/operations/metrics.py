"""What this process has done. No label takes a user's text, so their number is bounded."""

import hmac
import os
from itertools import product
from typing import get_args

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

from heatbound.alerts.episodes import Event

KEY_VARIABLE = "HEATBOUND_METRICS_KEY"

disable_created_metrics()  # type: ignore[no-untyped-call]

ROLE_RUNNING = Gauge("heatbound_role_running", "Whether a role of this process runs", ["role"])
READINGS = Counter("heatbound_readings", "Readings received", ["source", "outcome"])
HOURS_COMPUTED = Counter("heatbound_hours_computed", "Hours computed and stored")
COMPUTE_FAILURES = Counter("heatbound_compute_failures", "Circuits whose computing failed")
COMPUTE_SECONDS = Histogram("heatbound_compute_seconds", "Time to compute one circuit's marks")
ALERT_EVENTS = Counter("heatbound_alert_events", "Alerts' events taken from the outbox", ["event"])
DELIVERIES = Counter("heatbound_deliveries", "Attempts to notify a target", ["outcome"])
HTTP_REQUESTS = Counter(
    "heatbound_http_requests", "Requests answered", ["method", "route", "status"]
)
HTTP_SECONDS = Histogram(
    "heatbound_http_request_seconds",
    "Time to answer a request",
    ["route"],
    buckets=(0.01, 0.05, 0.25, 1, 5, 30),
)

# Prometheus sees no increase in a series that begins above zero.
for _labels in product(
    ("http", "file", "mbus", "modbus", "mqtt"), ("accepted", "duplicate", "conflict", "rejected")
):
    READINGS.labels(*_labels)
for _event in set(get_args(Event)) - {"reminder"}:
    ALERT_EVENTS.labels(_event)
for _outcome in ("delivered", "failed"):
    DELIVERIES.labels(_outcome)


def has_metrics_key() -> bool:
    return bool(_metrics_key())


def is_metrics_key(given: str) -> bool:
    """This key is in the environment, so that it works before and without the database."""
    key = _metrics_key()
    return bool(key) and hmac.compare_digest(given.strip().encode(errors="replace"), key)


def _metrics_key() -> bytes:
    return os.fsencode(os.environ.get(KEY_VARIABLE, "").strip())
