"""Brings a schema up to date, safely when several processes start at once."""

from sqlalchemy import Connection, inspect, text

from heatbound.errors import HeatboundError, NotFoundError, OlderSchemaError
from heatbound.store.sql import Lock, lock
from heatbound_migrations import HEAD


def is_current(connection: Connection, *, create: bool) -> bool:
    """Refuses a schema that this version, or a command that only reads, cannot use."""
    revision = None
    if inspect(connection).has_table("alembic_version"):
        revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is not None and revision > HEAD:
        raise HeatboundError(
            f"the database has schema {revision}, which is newer than this Heatbound's {HEAD}: "
            "upgrade Heatbound"
        )
    if revision is None and not create:
        raise NotFoundError("the database holds no Heatbound data: begin with `heatbound apply`")
    if revision != HEAD and not create:
        raise OlderSchemaError("the database has an older schema: `heatbound serve` upgrades it")
    return bool(revision == HEAD)


def upgrade(connection: Connection) -> None:
    from alembic import command, config  # slow to import, and rarely needed

    lock(connection, Lock.SCHEMA)
    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", "heatbound_migrations:.")
    command.upgrade(settings, HEAD)
