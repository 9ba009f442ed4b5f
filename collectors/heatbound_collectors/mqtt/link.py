"""The `mqtt` entry of a meter in the site file."""

from heatbound_collectors.config import Config


class MqttLink(Config):
    url: str
