"""Puts the simulated network through the real ingest and worker, in a database of its own."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

from heatbound.demo.network import STATIONS, TIMEZONE, simulate
from heatbound.hours.results import Period
from heatbound.operations.alerts import Alert, list_alerts
from heatbound.operations.apply import apply
from heatbound.operations.ingest import Item, ingest
from heatbound.operations.keys import create_key
from heatbound.operations.recompute import Worker
from heatbound.operations.values import station_values
from heatbound.runtime.settings import Settings
from heatbound.site.file import read_site_file, write_site_file
from heatbound.store.batches import Batch
from heatbound.store.database import Database

_DAYS = 7


@dataclass(frozen=True)
class StationFigures:
    station: str
    scheme: str
    total: Period
    true_heat_gj: float


@dataclass(frozen=True)
class Demo:
    database: Database
    settings: Settings
    key: str
    start: date
    end: date
    figures: list[StationFigures]
    alerts: list[Alert]


@contextmanager
def demo_installation() -> Iterator[Demo]:
    with TemporaryDirectory(prefix="heatbound-demo-") as folder:
        # Stated here, so that the environment cannot point the demo at a real installation.
        settings = Settings(database_url=None, data_dir=Path(folder), log_level="ERROR")
        with closing(settings.open_database(create=True)) as database:
            yield _fill(database, settings)


def _fill(database: Database, settings: Settings) -> Demo:
    zone = ZoneInfo(TIMEZONE)
    end = datetime.now(zone).date()
    start = end - timedelta(days=_DAYS)
    site = write_site_file({"stations": [station.site_entry for station in STATIONS]})
    apply(database, read_site_file(site.encode(), "the demo's site"), None, "demo")
    worker, figures = Worker(database), []
    for station in STATIONS:
        readings, true_gj = simulate(station, datetime.combine(start, time(), zone), _DAYS * 24)
        items = [Item(position, reading) for position, reading in enumerate(readings)]
        ingest(database, Batch(datetime.now(UTC), "demo", "simulation"), items)
        while worker.run_round():
            pass
        values = station_values(database, station.id, str(start), str(end), "total", "GJ")
        figures.append(StationFigures(station.id, station.scheme, values.periods[0], true_gj))
    alerts = list_alerts(database, None, None, None, 100).items
    return Demo(
        database, settings, create_key(database, "demo", "admin"), start, end, figures, alerts
    )
