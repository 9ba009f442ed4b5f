"""The one error that decoding raises."""


class MbusError(ValueError):
    """The bytes cannot be read as M-Bus data. The message names the cause."""
