"""The `mbus` entry of a meter in the site file."""

from heatbound_collectors.config import Config


class MbusLink(Config):
    url: str
