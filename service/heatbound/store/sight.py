"""Which stations a transaction may see. A query that lists or finds adds `visible`."""

import json
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, select, true

from heatbound.errors import ForbiddenError
from heatbound.store.schema import circuits, meter_routes
from heatbound.store.sql import among

Stations = frozenset[str] | None  # None is every station
OPTION = "heatbound_stations"


def limit_of(connection: Connection) -> Stations:
    stations: Stations = connection.get_execution_options().get(OPTION)
    return stations


def visible(connection: Connection, station_id: Column[Any]) -> ColumnElement[bool]:
    stations = limit_of(connection)
    return true() if stations is None else among(connection, station_id, stations)


def visible_circuit(connection: Connection, circuit_id: Column[Any]) -> ColumnElement[bool]:
    if limit_of(connection) is None:
        return true()
    own = select(circuits.c.id).where(visible(connection, circuits.c.station_id))
    return circuit_id.in_(own.correlate(None))


def visible_meter(connection: Connection, meter_id: ColumnElement[Any]) -> ColumnElement[bool]:
    """A meter is seen by every station that it feeds."""
    if limit_of(connection) is None:
        return true()
    path = circuits.c.station_id + "/" + circuits.c.name
    paths = select(path).where(visible(connection, circuits.c.station_id)).correlate(None)
    own = select(meter_routes.c.meter).where(meter_routes.c.circuit_path.in_(paths))
    return meter_id.in_(own.correlate(None))


def require_whole(connection: Connection) -> None:
    """For what concerns every station, and would be wrong or telling in a partial view."""
    if limit_of(connection) is not None:
        raise ForbiddenError(
            "this concerns the whole installation, and you are limited to some stations"
        )


def stations_text(stations: Stations) -> str | None:
    return None if stations is None else json.dumps(sorted(stations))


def stations_from(text: str | None) -> Stations:
    return None if text is None else frozenset(json.loads(text))
