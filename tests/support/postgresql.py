import uuid
from contextlib import contextmanager

import psycopg
from sqlalchemy import make_url


@contextmanager
def scratch_database(server_url):
    """The URL of a new, empty database, which is dropped afterwards."""
    name = f"heatbound_test_{uuid.uuid4().hex}"
    with psycopg.connect(server_url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE template0")
    try:
        yield make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(server_url, autocommit=True) as server:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def empty_tables(url):
    query = "SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename <> %s"
    with psycopg.connect(url) as connection:
        names = [name for (name,) in connection.execute(query, ["alembic_version"])]
        connection.execute(f"TRUNCATE {', '.join(names)} RESTART IDENTITY")
