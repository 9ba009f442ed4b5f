"""Stations and circuits to pick from, and to put names and clocks to what a list holds."""

from collections import defaultdict
from collections.abc import Iterable

from heatbound import store
from heatbound.operations.lookup import circuit_named
from heatbound.store.database import Database
from heatbound.store.site import Circuit, Station


def all_circuits(database: Database) -> list[Circuit]:
    with database.read() as transaction:
        return sorted(store.site.circuits(transaction), key=lambda circuit: circuit.path)


def circuits_at(database: Database, paths: Iterable[str]) -> dict[str, Circuit]:
    with database.read() as transaction:
        return store.site.circuits_by_path(transaction, paths)


def one_circuit(database: Database, path: str) -> Circuit:
    with database.read() as transaction:
        return circuit_named(transaction, path)


def search_stations(database: Database, search: str) -> list[tuple[Station, list[Circuit]]]:
    """By name. Each word must be in a station's id, name or source."""
    with database.read() as transaction:
        stations, circuits = store.site.stations(transaction), store.site.circuits(transaction)
    own = defaultdict(list)
    for circuit in circuits:
        own[circuit.station.id].append(circuit)
    words = search.casefold().split()
    return [
        (station, own[station.id])
        for station in sorted(stations, key=lambda station: (station.name.casefold(), station.id))
        for text in [f"{station.id} {station.name} {station.source or ''}".casefold()]
        if all(word in text for word in words)
    ]
