"""Reads a spreadsheet of settings. What its cells leave empty stays as stored."""

from pathlib import Path

from heatbound import store
from heatbound.errors import InputError
from heatbound.operations.stations import settings_in_force
from heatbound.site.file import SiteFile
from heatbound.site.model import as_document
from heatbound.site.sheets.grids import read_grids
from heatbound.site.sheets.overlay import InForce, overlaid
from heatbound.site.sheets.rows import Entries
from heatbound.store.database import Database


def read_site_sheet(database: Database | None, path: Path) -> tuple[SiteFile, list[str]]:
    """The settings, and the sheets that were not read. With no database, all is new."""
    entries = Entries()
    for grid in read_grids(path):
        entries.read(grid)
    if not (entries.problems or any(entries.of.values())):
        raise InputError(
            f"{path} has no rows under a heading station, circuit or meter; "
            "`heatbound init stations.xlsx` writes a template"
        )
    return overlaid(entries, _in_force(database) if database else InForce()), entries.skipped


def _in_force(database: Database) -> InForce:
    with database.read() as transaction:
        stations = settings_in_force(transaction, store.site.stations(transaction))
        meters = store.site.meters(transaction)
    return InForce(
        {station.id: dict(station) for station in stations},
        {f"{s.id}/{circuit['id']}": circuit for s in stations for circuit in s.circuits},
        {serial: as_document(meter) for serial, meter in meters.items()},
    )
