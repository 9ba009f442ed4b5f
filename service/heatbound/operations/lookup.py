"""Finds what a user has named, or says that it is not there."""

from heatbound import store
from heatbound.errors import NotFoundError
from heatbound.store.database import Transaction
from heatbound.store.site import Circuit, Station
from heatbound_collectors.parsing import quote


def station_named(transaction: Transaction, station_id: str) -> Station:
    station = store.site.station(transaction, station_id)
    if station is None:
        raise NotFoundError(f"there is no station {quote(station_id)}")
    return station


def circuit_named(transaction: Transaction, path: str) -> Circuit:
    siblings = store.site.circuits_by_path(transaction, [path])
    if path not in siblings:
        hint = (
            f"that station has {', '.join(siblings)}"
            if siblings
            else "expected station/circuit, as applied from a site file"
        )
        raise NotFoundError(f"there is no circuit {quote(path)}; {hint}")
    return siblings[path]
