"""What this process has done. No label takes a user's text, so their number is bounded."""

from prometheus_client import Counter, Histogram

READINGS = Counter("heatbound_readings", "Readings received", ["source", "outcome"])
HOURS_COMPUTED = Counter("heatbound_hours_computed", "Hours computed and stored")
COMPUTE_FAILURES = Counter("heatbound_compute_failures", "Circuits whose computing failed")
COMPUTE_SECONDS = Histogram("heatbound_compute_seconds", "Time to compute one circuit's marks")
