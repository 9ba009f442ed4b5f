"""Brings a schema up to date, safely when several processes start at once."""

import logging
from typing import TYPE_CHECKING

from sqlalchemy import Connection, exc, inspect, text

from heatbound.errors import HeatboundError, NotFoundError, OlderSchemaError
from heatbound.store.sql import Lock, is_sqlite, lock
from heatbound_migrations import HEAD

if TYPE_CHECKING:
    from alembic.config import Config

_log = logging.getLogger(__name__)

VERSION_TABLE = "alembic_version"


def revision(connection: Connection) -> str | None:
    """None if there is no schema. Refuses one from a later release."""
    found: str | None = None
    if inspect(connection).has_table(VERSION_TABLE):
        found = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if found is not None and found > HEAD:
        raise HeatboundError(
            f"the database has schema {found}, which is newer than this Heatbound's {HEAD}: "
            "upgrade Heatbound"
        )
    return found


def existing_revision(connection: Connection) -> str:
    found = revision(connection)
    if found is None:
        raise NotFoundError("the database holds no Heatbound data: begin with `heatbound apply`")
    return found


def is_current(connection: Connection, *, create: bool) -> bool:
    """Refuses a schema that this version, or a command that only reads, cannot use."""
    if create:
        return revision(connection) == HEAD
    if existing_revision(connection) != HEAD:
        raise OlderSchemaError("the database has an older schema: `heatbound serve` upgrades it")
    return True


def take_turn(connection: Connection) -> str | None:
    """Wait for whoever else changes the schema, and give the revision that they leave."""
    lift_time_limits(connection)
    lock(connection, Lock.SCHEMA)
    return revision(connection)


def upgrade(connection: Connection, target: str = HEAD) -> None:
    found = take_turn(connection)
    if found == target:
        return
    from alembic import command  # slow to import, and rarely needed

    if found:
        _log.info("upgrading the schema from %s to %s", found, target)
    try:
        command.upgrade(_alembic_settings(connection), target)
    except exc.ProgrammingError as error:  # such as another program's table in the way
        cause = str(error.orig).partition("\n")[0]
        raise HeatboundError(f"cannot make schema {target}; nothing was changed: {cause}") from None


def known_revisions() -> set[str]:
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory.from_config(_alembic_settings(None))
    return {script.revision for script in scripts.walk_revisions()}


def lift_time_limits(connection: Connection) -> None:
    """For this transaction: a server's limits are meant for queries, not for whole tables."""
    if not is_sqlite(connection):
        for name in ("statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout"):
            connection.exec_driver_sql(f"SET LOCAL {name} = 0")


def _alembic_settings(connection: Connection | None) -> "Config":
    from alembic.config import Config

    settings = Config(attributes={"connection": connection})
    settings.set_main_option("script_location", "heatbound_migrations:.")
    return settings
