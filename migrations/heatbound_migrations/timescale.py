"""Hypertables wherever the server offers TimescaleDB, and plain tables elsewhere."""

import logging

from sqlalchemy import Connection, exc, text

_log = logging.getLogger("heatbound.migrations")

# Short chunks make a batch of old history many times slower to write.
_CHUNK = "91 days"
# Past the time in which late data and corrections usually come.
_COMPRESS_AFTER = "400 days"


def make_hypertables(connection: Connection, tables: list[str]) -> None:
    if connection.dialect.name != "postgresql":
        return
    # The setting exists only where the library is preloaded; without that, creating the
    # extension ends the connection.
    is_offered = connection.scalar(text("SELECT current_setting('timescaledb.disable_load', true)"))
    if not (is_offered and _attempt(connection, "CREATE EXTENSION IF NOT EXISTS timescaledb")):
        _log.warning("TimescaleDB is not available in this database; using plain tables")
        return
    can_compress = connection.scalar(text("SHOW timescaledb.license")) == "timescale"
    for table in tables:
        connection.exec_driver_sql(
            f"SELECT create_hypertable('{table}', 'start_at', "
            f"chunk_time_interval => INTERVAL '{_CHUNK}', create_default_indexes => false)"
        )
        if can_compress:
            _attempt(
                connection,
                f"ALTER TABLE {table} SET (timescaledb.compress, "
                "timescaledb.compress_segmentby = 'circuit_id')",
                f"SELECT add_compression_policy('{table}', INTERVAL '{_COMPRESS_AFTER}')",
            )


def _attempt(connection: Connection, *statements: str) -> bool:
    try:
        with connection.begin_nested():
            for statement in statements:
                connection.exec_driver_sql(statement)
    except exc.DBAPIError as error:
        if error.connection_invalidated:
            raise
        _log.warning("skipped `%s`: %s", statements[0], error.orig)
        return False
    return True
