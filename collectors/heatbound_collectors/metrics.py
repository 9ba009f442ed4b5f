"""What this process's collectors have done. No label takes a user's text."""

from itertools import product

from prometheus_client import Counter, Gauge, Histogram

POLLS = Counter("heatbound_polls", "Attempts to read a meter", ["protocol", "outcome"])
POLL_DELAY = Histogram(
    "heatbound_poll_delay_seconds",
    "How long after its time a poll of an answering meter began",
    buckets=(0.1, 1, 5, 15, 60, 300, 900),
)
SPOOL_BYTES = Gauge("heatbound_spool_bytes", "The size of the spool")
SPOOL_LIMIT = Gauge("heatbound_spool_limit_bytes", "The size at which the spool is full")
SPOOL_FAILURES = Counter("heatbound_spool_failures", "Parcels that the spool could not take")
SPOOL_PARCELS = Gauge("heatbound_spool_parcels", "Parcels in the spool", ["state"])

# Prometheus sees no increase in a series that begins above zero.
for _labels in product(("mbus", "modbus"), ("answered", "failed", "link_failed")):
    POLLS.labels(*_labels)
