"""Transactions whose process has frozen or vanished, which would keep their locks for hours."""

from sqlalchemy import text

from heatbound.store.database import APPLICATION, Transaction
from heatbound.store.sql import is_sqlite

# The server's own idle_in_transaction_session_timeout misses a client that stops in mid-COPY,
# and would end a backup's long read.
_END = text("""
    SELECT coalesce(host(client_addr), 'this host'), pg_terminate_backend(pid)
    FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
        AND starts_with(application_name, :application)
        AND wait_event IN ('ClientRead', 'ClientWrite')
        AND state_change < clock_timestamp() - make_interval(secs => :limit_s)
        AND (backend_xid IS NOT NULL
            OR pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory'))
""")


def end(transaction: Transaction, limit_s: float) -> list[str]:
    """Roll back our writers that have kept the server waiting so long. Returns their hosts."""
    if is_sqlite(transaction):
        return []
    rows = transaction.execute(_END, {"application": APPLICATION, "limit_s": limit_s})
    return [host for host, ended in rows if ended]
