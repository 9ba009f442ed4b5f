"""The `modbus` entry of a meter in the site file."""

from heatbound_collectors.config import Config


class ModbusLink(Config):
    url: str
