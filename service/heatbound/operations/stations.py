"""The settings in force: as a list of stations, and as a site file."""

from collections import defaultdict
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel, Field

from heatbound import store
from heatbound.operations.paging import Name, Page, page_of, place_of
from heatbound.site.file import write_site_file
from heatbound.site.model import SECTIONS, as_document
from heatbound.site.timeline import from_moment
from heatbound.store.database import Database, Transaction
from heatbound.store.sight import require_whole
from heatbound.store.site import Station


class StationSettings(BaseModel):
    id: str
    name: str
    timezone: str
    source: str | None
    contract: dict[str, Any] | None
    circuits: list[dict[str, Any]] = Field(description="Each as in a site file, with its defaults")


def list_stations(database: Database, cursor: str | None, limit: int) -> Page[StationSettings]:
    with database.read() as transaction:
        stations = store.site.stations(
            transaction, after=place_of(cursor, Name) or "", limit=limit + 1
        )
        described = settings_in_force(transaction, stations)
    return page_of(described, limit, lambda station: station.id, lambda station: station)


def export_site(database: Database) -> str:
    with database.read() as transaction:
        require_whole(transaction)
        stations = settings_in_force(transaction, store.site.stations(transaction))
        meters = store.site.meters(transaction).values()
        others = {
            name: store.site.entries(transaction, kind).values() for kind, name in SECTIONS.items()
        }
    return write_site_file(
        {
            "stations": [{k: v for k, v in dict(s).items() if v is not None} for s in stations],
            "meters": [as_document(meter) for meter in meters],
            **{
                name: list(map(as_document, entries)) for name, entries in others.items() if entries
            },
        }
    )


def settings_in_force(transaction: Transaction, stations: list[Station]) -> list[StationSettings]:
    now = datetime.now(UTC)
    circuits = store.site.circuits(transaction, [station.id for station in stations])
    timelines = store.site.timelines(transaction, [circuit.id for circuit in circuits])
    documents = defaultdict(list)
    for circuit in circuits:
        settings = from_moment(timelines[circuit.id], now)[0].settings
        documents[circuit.station.id].append({"id": circuit.name, **as_document(settings)})
    contracts = {
        station_id: from_moment(versions, now)[0].settings
        for station_id, versions in store.site.contracts(
            transaction, [s.id for s in stations]
        ).items()
    }
    return [
        StationSettings(
            **asdict(station),
            contract=as_document(contract) if (contract := contracts[station.id]) else None,
            circuits=documents[station.id],
        )
        for station in stations
    ]
