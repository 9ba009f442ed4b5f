"""Failures that a user can act on. Commands print them and routes serve them, with no traceback."""


class HeatboundError(Exception):
    """Its message names the cause."""


class InputError(HeatboundError):
    """The request or file is wrong."""


class NotFoundError(HeatboundError):
    """What was named does not exist."""


class UnavailableError(HeatboundError):
    """The database cannot be used now; trying again later may work."""


class RefusedError(UnavailableError):
    """The server knows no such user, password or database. Waiting will not mend that."""


class TooLargeError(InputError):
    """The request is beyond a stated limit."""


class ConflictError(HeatboundError):
    """The request is sound, but not in the present state of things."""


class OlderSchemaError(HeatboundError):
    """The database needs a migration, which only a command that writes may run."""


class ForbiddenError(HeatboundError):
    """The caller is known, and may not do this."""


class TooManyError(HeatboundError):
    """The caller is beyond a stated rate."""

    def __init__(self, cause: str, wait_s: int) -> None:
        super().__init__(f"{cause}; try again in {wait_s} s")
        self.wait_s = wait_s


_HTTP_STATUSES = {
    TooLargeError: 413,
    InputError: 422,
    ForbiddenError: 403,
    NotFoundError: 404,
    ConflictError: 409,
    TooManyError: 429,
}


def http_status(error: Exception) -> int:
    """503 for whatever is not the caller's doing."""
    return next((code for kind, code in _HTTP_STATUSES.items() if isinstance(error, kind)), 503)
