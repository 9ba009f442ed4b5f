"""Which stations a transaction may see. A query that lists or finds adds `visible`."""

import json
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, true

from heatbound.store.sql import among

Stations = frozenset[str] | None  # None is every station
OPTION = "heatbound_stations"


def limit_of(connection: Connection) -> Stations:
    stations: Stations = connection.get_execution_options().get(OPTION)
    return stations


def visible(connection: Connection, station_id: Column[Any]) -> ColumnElement[bool]:
    stations = limit_of(connection)
    return true() if stations is None else among(connection, station_id, stations)


def stations_text(stations: Stations) -> str | None:
    return None if stations is None else json.dumps(sorted(stations))


def stations_from(text: str | None) -> Stations:
    return None if text is None else frozenset(json.loads(text))
