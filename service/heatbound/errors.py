"""Failures that a user can act on. Commands print them and routes serve them, with no traceback."""


class HeatboundError(Exception):
    """Its message names the cause."""


class InputError(HeatboundError):
    """The request or file is wrong."""


class NotFoundError(HeatboundError):
    """What was named does not exist."""


class UnavailableError(HeatboundError):
    """The database cannot be used now; trying again later may work."""
