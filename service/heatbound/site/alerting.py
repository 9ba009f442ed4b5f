"""Alert thresholds, zones, and where notifications go."""

from heatbound_collectors.config import Config, Id


class AlertSettings(Config):
    """A circuit's own thresholds."""


class Zone(Config):
    id: Id

    def circuit_paths(self) -> set[str]:
        return set()


class Notification(Config):
    id: Id
