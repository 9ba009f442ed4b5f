"""What a site file would change in the stored settings."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

from heatbound import store
from heatbound.errors import InputError
from heatbound.site.alerting import Notification, Zone
from heatbound.site.calendar import floor_hour, parse_hour
from heatbound.site.changes import changes, defaults_taken
from heatbound.site.contract import Contract
from heatbound.site.file import SiteFile
from heatbound.site.model import SECTIONS, CircuitEntry, StationEntry, as_document
from heatbound.site.timeline import Timeline, Version, Versions, from_moment
from heatbound.store.database import Transaction
from heatbound.store.site import Station
from heatbound_collectors.config import Config
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import EARLIEST, LATEST


@dataclass
class Change:
    subject: str  # such as "circuit block-12/heating"
    is_new: bool
    details: list[str]  # what differs; for something new, the defaults that it took
    save: Callable[[Transaction], None]
    since: datetime | None = None


@dataclass
class Stored:
    """What a site file is compared with."""

    stations: dict[str, Station] = field(default_factory=dict)
    circuit_ids: dict[str, int] = field(default_factory=dict)
    timelines: dict[int, Timeline] = field(default_factory=dict)
    with_readings: set[int] = field(default_factory=set)
    meters: dict[str, Meter] = field(default_factory=dict)
    contracts: dict[str, Versions[Contract | None]] = field(default_factory=dict)
    entries: dict[str, dict[str, Zone | Notification]] = field(default_factory=dict)


class Plan:
    """`since` is `now`, `always` or a time. A change to something that has readings needs it."""

    def __init__(self, stored: Stored, site_file: SiteFile, since: str | None) -> None:
        site_file.require_circuits(stored.circuit_ids)
        self._stored, self._since = stored, since
        self._paths: dict[str, list[str]] = defaultdict(list)
        for path in stored.circuit_ids:
            self._paths[path.partition("/")[0]].append(path)
        self.now = datetime.now(UTC)
        self.changes: list[Change] = []
        self.stale_from: dict[int, datetime] = {}
        self._undated: list[str] = []
        site = site_file.site
        for entry, given in zip(site.stations, site_file.given.get("stations", []), strict=True):
            station = self._station(entry)
            for circuit, written in zip(entry.circuits, given.get("circuits", []), strict=True):
                self._circuit(station, circuit, written)
            if "contract" in given:
                self._contract(station, entry.contract, given["contract"])
        for meter in site.meters:
            self._meter(meter)
        for section in SECTIONS.values():
            for other in getattr(site, section):
                self._entry(section, other)
        if self._undated:
            raise InputError(
                "\n".join(self._undated)
                + "\nThere are readings, so say from when this holds: --from now, --from always "
                "(which recomputes the past) or --from TIME. Nothing was changed."
            )

    def _station(self, entry: StationEntry) -> Station:
        old = self._stored.stations.get(entry.id)
        name = entry.name or (old.name if old else entry.id)
        source = old.source if old and "source" not in entry.model_fields_set else entry.source
        new = Station(entry.id, name, entry.timezone, source)
        if old and (old.timezone, old.source) != (new.timezone, new.source):
            moves_figures = old.timezone != new.timezone or old.source is not None
            if (
                moves_figures
                and self._has_readings(self._paths[new.id])
                and self._since != "always"
            ):
                raise InputError(
                    f"station {new.id} has readings, and its timezone and source hold for all "
                    "time: changing them needs --from always. Nothing was changed."
                )
            self._mark(self._paths[new.id])
        if new != old:
            details = changes(asdict(old), asdict(new)) if old else []
            self.changes.append(
                Change(
                    f"station {new.id}",
                    old is None,
                    details,
                    lambda tx: store.site.save_station(tx, new),
                )
            )
        return new

    def _circuit(self, station: Station, entry: CircuitEntry, given: dict[str, Any]) -> None:
        path, settings = f"{station.id}/{entry.id}", entry.settings
        subject, since = f"circuit {path}", self._moment(station)
        circuit_id = self._stored.circuit_ids.get(path)
        if circuit_id is None:

            def add(transaction: Transaction) -> None:
                new_id = store.site.add_circuit(transaction, station.id, entry.id)
                store.site.add_version(transaction, new_id, Version(None, settings))

            self.changes.append(
                Change(subject, True, defaults_taken(given, as_document(settings)), add)
            )
        elif details := self._dated(
            subject, self._stored.timelines[circuit_id], settings, station, [path]
        ):
            if since and self._stored.timelines[circuit_id][0].settings.duty != settings.duty:
                raise InputError(
                    f"{subject}: heating and cooling are never added, so a circuit has one duty "
                    "for all time. Add a circuit, or use --from always. Nothing was changed."
                )
            self._mark([path], since)
            version = Version(since, settings)
            self.changes.append(
                Change(
                    subject,
                    False,
                    details,
                    lambda tx: store.site.add_version(tx, circuit_id, version),
                    since,
                )
            )

    def _contract(self, station: Station, contract: Contract | None, given: dict[str, Any]) -> None:
        subject, since = f"contract {station.id}", self._moment(station)
        versions = self._stored.contracts.get(station.id, ())
        is_new = not any(old.settings for old in versions)
        if is_new and contract:
            details = defaults_taken(given, as_document(contract))
        elif not (
            details := self._dated(
                subject,
                versions or (Version(None, None),),
                contract,
                station,
                self._paths[station.id],
            )
        ):
            return
        # A new station's first contract holds for all time, as its circuits do.
        version = Version(since if versions else None, contract)
        self.changes.append(
            Change(
                subject,
                is_new,
                details,
                lambda tx: store.site.add_contract(tx, station.id, version),
                version.since,
            )
        )

    def _dated(
        self,
        subject: str,
        versions: Versions[Any],
        new: Config | None,
        station: Station,
        paths: list[str],
    ) -> list[str]:
        """How a new version differs from each that it would overrule."""
        document = _document(new)
        overruled = from_moment(versions, self._moment(station) if self._since else self.now)
        # With no date, a file that shows today's settings, or the latest, asks for nothing.
        if not self._since and document in (_document(overruled[i].settings) for i in (0, -1)):
            return []
        details = [
            line
            + (
                f" (was set from {old.since.astimezone(station.zone).isoformat()})"
                if place and old.since
                else ""
            )
            for place, old in enumerate(overruled)
            for line in changes(_document(old.settings), document)
        ]
        if not self._since and self._has_readings(paths):
            self._undated += [f"{subject} would change: {line}" for line in details]
        return details

    def _meter(self, meter: Meter) -> None:
        old = self._stored.meters.get(meter.id)
        # A day's slack, since the station's date may be ahead of UTC's.
        if meter.verified and (max(meter.verified) - self.now.date()).days > 1:
            raise InputError(
                f"meter {meter.id}: verified {max(meter.verified)} is in the future; give the date "
                "of the last verification, not of the next. Nothing was changed."
            )
        if details := changes(_document(old), _document(meter)):
            if _bearing_on_hours(old) != _bearing_on_hours(meter):
                self._mark([c.circuit for m in (old, meter) if m for c in m.routes.values()])
            self.changes.append(
                Change(
                    f"meter {meter.id}",
                    old is None,
                    details if old else [],
                    lambda tx: store.site.save_meter(tx, meter),
                )
            )

    def _entry(self, section: str, entry: Zone | Notification) -> None:
        old = self._stored.entries.get(section, {}).get(entry.id)
        if details := changes(_document(old), _document(entry)):
            subject = f"{section.removesuffix('s')} {entry.id}"
            self.changes.append(
                Change(
                    subject,
                    old is None,
                    details if old else [],
                    lambda tx: store.site.save_entry(tx, entry),
                )
            )

    def _moment(self, station: Station) -> datetime | None:
        """When changes begin, on the station's clock; None is from the beginning."""
        if self._since is None or self._since == "always":
            return None
        zone = station.zone
        moment = (
            floor_hour(self.now, zone)
            if self._since == "now"
            else parse_hour(self._since, zone, "--from")
        )
        return datetime.fromisoformat(moment.astimezone(zone).isoformat())

    def _has_readings(self, paths: list[str]) -> bool:
        return any(self._stored.circuit_ids[path] in self._stored.with_readings for path in paths)

    def _mark(self, paths: list[str], since: datetime | None = None) -> None:
        for path in paths:
            if circuit_id := self._stored.circuit_ids.get(path):
                self.stale_from[circuit_id] = min(
                    since or EARLIEST, self.stale_from.get(circuit_id, LATEST)
                )


def _document(config: Config | None) -> dict[str, Any]:
    return as_document(config) if config else {}


def _bearing_on_hours(meter: Meter | None) -> object:
    is_water_meter = meter and any(channel.pipe for channel in meter.routes.values())
    if meter and (meter.since or meter.until or meter.wraps_at or meter.verified or is_water_meter):
        verification = meter.verified, meter.verification_interval_years
        return meter.since, meter.until, meter.wraps_at, verification, meter.routes
    return None
