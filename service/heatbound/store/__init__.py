"""Every line of SQL, and all that differs between SQLite and PostgreSQL."""

from heatbound.store import alerts, batches, hours, keys, meters, notes, readings, site, stale

__all__ = ["alerts", "batches", "hours", "keys", "meters", "notes", "readings", "site", "stale"]
