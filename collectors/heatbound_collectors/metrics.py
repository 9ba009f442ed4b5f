"""What this process's collectors have done. No label takes a user's text."""

from prometheus_client import Counter, Gauge, Histogram

POLLS = Counter("heatbound_polls", "Attempts to read a meter", ["protocol", "outcome"])
POLL_DELAY = Histogram(
    "heatbound_poll_delay_seconds",
    "How long after its time a poll of an answering meter began",
    buckets=(0.1, 1, 5, 15, 60, 300, 900),
)
SPOOL_BYTES = Gauge("heatbound_spool_bytes", "The size of the spool")
SPOOL_PARCELS = Gauge("heatbound_spool_parcels", "Parcels in the spool", ["state"])
