"""A station's contract."""

from heatbound_collectors.config import Config


class Contract(Config):
    def circuit_names(self) -> set[str]:
        """The station's circuits that it refers to."""
        return set()
