"""What a collector last read from, kept so that it can start while the database is away."""

import json
import logging
import time
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

from heatbound.site.model import as_document
from heatbound_collectors.crew import Plan
from heatbound_collectors.meter import Meter
from heatbound_collectors.timetable import Post

_log = logging.getLogger(__name__)

# Older settings may send a meter's readings to a circuit that it has since left.
GOOD_FOR_S = 24 * 3600
_REFRESH_S = 600


class LastPlan:
    """One for each seat of a spool. It holds only the buses whose leases that seat had."""

    def __init__(self, spool_folder: Path, seat: int) -> None:
        self._path = spool_folder / f"seat-{seat}.json"
        self._saved: Plan | None = None
        self._saved_s = 0.0

    def keep(self, plan: Plan, database: str) -> None:
        if plan == self._saved and time.monotonic() - self._saved_s < _REFRESH_S:
            return
        self._saved, self._saved_s = plan, time.monotonic()
        buses = {
            name: [(as_document(post.meter), post.zone.key) for post in posts]
            for name, posts in plan.items()
        }
        try:
            # A file cut short reads as none, which is safer than the one before it.
            self._path.write_text(json.dumps({"database": database, "buses": buses}))
        except OSError as error:
            _log.warning("cannot write %s: %s", self._path, error.strerror)

    def recall(self, database: str) -> Plan:
        with suppress(OSError, ValueError):
            kept, age_s = (
                json.loads(self._path.read_text()),
                time.time() - self._path.stat().st_mtime,
            )
            if kept["database"] == database and age_s < GOOD_FOR_S:
                return {
                    name: [Post(Meter.model_validate(meter), ZoneInfo(zone)) for meter, zone in own]
                    for name, own in kept["buses"].items()
                }
        return {}


def last_installation(spool_dir: Path, database: str) -> str | None:
    """Whose spool last served the database at this address."""
    with suppress(OSError):
        for path in sorted(spool_dir.glob("*/seat-*.json"), key=lambda p: -p.stat().st_mtime):
            with suppress(ValueError):
                if json.loads(path.read_text())["database"] == database:
                    return path.parent.name
    return None
