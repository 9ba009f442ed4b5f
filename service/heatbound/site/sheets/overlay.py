"""A spreadsheet laid over the stored settings, as the site file that would say the same."""

import json
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from heatbound.site.file import KeyPath, SiteFile, checked_site, dotted, refusal
from heatbound.site.sheets.columns import MODELS, Owner
from heatbound.site.sheets.rows import UNNUMBERED, Entries, Entry

Document = dict[str, Any]


@dataclass(frozen=True)
class InForce:
    """Documents as in a site file, with their defaults. Circuits are under `station/circuit`."""

    stations: Mapping[str, Document] = field(default_factory=dict)
    circuits: Mapping[str, Document] = field(default_factory=dict)
    meters: Mapping[str, Document] = field(default_factory=dict)


def overlaid(entries: Entries, stored: InForce) -> SiteFile:
    if problems := entries.problems + list(_look_alikes(entries, stored)):
        raise refusal(problems)
    origins: dict[KeyPath, Entry] = {}
    stations, positions = {}, {}
    for index, (name, entry) in enumerate(entries.of["station"].items()):
        stations[name], positions[name] = _station(entry, stored.stations.get(name)), index
        origins["stations", index] = entry
    for path, entry in entries.of["circuit"].items():
        # A stored circuit that is only named, as a meter's, is left alone whatever --from says.
        if path not in stored.circuits or len(entry.cells) > 1:
            station, _, name = path.partition("/")
            circuits = stations[station].setdefault("circuits", [])
            origins["stations", positions[station], "circuits", len(circuits)] = entry
            circuits.append(_circuit(entry, stored.circuits.get(path)) | {"id": name})
    meters = []
    for index, (serial, entry) in enumerate(entries.of["meter"].items()):
        meter = _meter(entry, stored.meters.get(serial))
        meters.append(_on_station_clock(meter, {**stored.stations, **stations}))
        origins["meters", index] = entry
    given = {"stations": list(stations.values()), "meters": meters}
    return checked_site(given, lambda path: _place(origins, path))


def _station(entry: Entry, stored: Document | None) -> Document:
    """What a site file leaves out of a station stays as stored, so little need be repeated."""
    if stored is None:
        return _with_cells({}, entry)
    base = {"id": stored["id"], "timezone": stored["timezone"]}
    if stored["contract"] and any(path[0] == "contract" for path in entry.cells):
        base = as_written("station", base | {"contract": stored["contract"]})
    return _with_cells(base, entry)


def _circuit(entry: Entry, stored: Document | None) -> Document:
    base = as_written("circuit", stored | {"id": "any"}) if stored else {}
    if ("instruments", "passport") in entry.cells:
        base.pop("instruments", None)  # or the stored limits would overrule the passport's
    return _with_cells(base, entry)


def _meter(entry: Entry, stored: Document | None) -> Document:
    base = as_written("meter", stored) if stored else {}
    had_channels = "channels" in base
    channels = base.setdefault("channels", {})
    if "circuit" in base:
        channels["1"] = {"circuit": base.pop("circuit")}
    meter = _with_cells(base, entry)
    if route := channels.pop(UNNUMBERED, None):
        # It is the channel that already feeds that circuit, or else the only one.
        same = [n for n, channel in channels.items() if channel["circuit"] == route["circuit"]]
        systems = same or list(channels) or ["1"]
        if len(systems) > 1:
            raise refusal([f"{entry.place}: the meter has several channels; add a column channel"])
        channels[systems[0]] = channels.get(systems[0], {}) | route
    if list(channels) == ["1"] and not (had_channels or channels["1"].get("pipe")):
        meter["circuit"] = meter.pop("channels")["1"]["circuit"]
    return meter


def _on_station_clock(meter: Document, stations: Mapping[str, Document]) -> Document:
    paths = [meter.get("circuit"), *(c.get("circuit") for c in meter.get("channels", {}).values())]
    station = stations.get(str(next(filter(None, paths), "")).partition("/")[0], {})
    for key, moment in meter.items():
        if isinstance(moment, datetime) and moment.tzinfo is None:
            # A zone that is missing or wrong is reported with its station.
            with suppress(KeyError, TypeError, ValueError, OSError):
                meter[key] = moment.replace(tzinfo=ZoneInfo(station["timezone"])).isoformat()
    return meter


def _with_cells(document: Document, entry: Entry) -> Document:
    for path, cell in sorted(entry.cells.items(), key=lambda item: len(item[0])):
        parent = document
        for key in path[:-1]:
            if not isinstance(inner := parent.get(key), dict):
                # The short form of a group is its name, as in `rules: ru-1034`.
                parent[key] = {} if inner is None else {"name": inner}
            parent = parent[key]
        parent[path[-1]] = cell.value
    return document


def as_written(owner: Owner, document: Document) -> Document:
    """Without what its defaults supply, so that they follow a changed class or flow range."""
    return deepcopy(_without_defaults(owner, json.dumps(document)))


@lru_cache(maxsize=4096)
def _without_defaults(owner: Owner, text: str) -> Document:
    model = MODELS[owner]
    document: Document = json.loads(text)
    whole = model.model_validate(document)

    def prune(group: Document) -> None:
        for key in list(group):
            value = group.pop(key)
            with suppress(ValidationError):
                if model.model_validate(document) == whole:
                    continue
            group[key] = value
            if isinstance(value, dict):
                prune(value)

    prune(document)
    return document


def _look_alikes(entries: Entries, stored: InForce) -> Iterator[str]:
    """A spreadsheet makes 412345 of 00412345, and Heating of heating, without a word."""
    for owner, known in zip(MODELS, (stored.stations, stored.circuits, stored.meters), strict=True):
        spellings = {_loosely(name): name for name in known}
        for name, entry in entries.of[owner].items():
            other = spellings.setdefault(_loosely(name), name)
            if other != name and name not in known:
                yield (
                    f"{entry.cells['id',].place}: {name} looks like the {owner} {other}; spell it "
                    "the same, in a column formatted as text. Only a site file can add both"
                )


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().lstrip("0").rstrip(".")


def _place(origins: Mapping[KeyPath, Entry], path: KeyPath) -> str:
    depth = 4 if path[:4] in origins else 2
    entry, keys = origins[path[:depth]], tuple(map(str, path[depth:]))
    for length in range(len(keys), 0, -1):
        if cell := entry.cells.get(keys[:length]):
            return cell.place
    return f"{entry.place}, column {dotted(path[depth:])}" if keys else entry.place
