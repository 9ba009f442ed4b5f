"""A site file to start from: a commented example, or a draft from an archive's tables."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from importlib.resources import files
from itertools import pairwise
from typing import Any

import numpy as np

from heatbound_collectors.files import ArchiveTable
from heatbound_collectors.reading import Reading, Record

# The usual nominal flows of meters.
_SIZES_M3H = (0.6, 1.5, 2.5, 3.5, 6, 10, 15, 25, 40, 60, 100, 150, 250, 400, 600, 1000)
_UNSEEN_SIZE_M3H = 25  # too small a size would have real counts set aside as jumps
_OPEN_ABOVE = 0.05  # the share of the supply that does not return
_SERVICES = {"hot-water": r"гвс|горяч|hot.?water|dhw", "ventilation": r"вент|vent"}
_PREFACE = """\
# Drafted from an archive file, which does not state a circuit's settings. Check each line marked
# GUESS against the meter's passport: heat and its bounds rest on them. Then: heatbound apply FILE
"""


def starter(zone: str) -> str:
    text = (files("heatbound.site") / "starter.yaml").read_text(encoding="utf-8")
    return text.replace("ZONE", f"{zone}  # the station's own: its days and months follow it")


def draft(tables: Sequence[ArchiveTable], name: str, zone: str, *, is_zone_guessed: bool) -> str:
    """A table with many meters holds many stations; separate tables are one station's systems."""
    shared = Counter(table.number for table in tables)
    stations: dict[str, dict[tuple[str, str], list[ArchiveTable]]] = defaultdict(dict)
    for table in tables:
        station = table.circuit.partition("/")[0]
        station = station or (table.serial or "" if shared[table.number] > 1 else "") or name
        system = table.serial or "", table.circuit.partition("/")[2] or table.title
        stations[_as_id(station)].setdefault(system, []).append(table)
    lines, routes = ["stations:"], defaultdict(list)
    for station, systems in stations.items():
        lines += [
            _line(2, "- id", station, "any id will do, but it cannot be changed later"),
            _line(4, "timezone", zone, "GUESS: this computer's" if is_zone_guessed else ""),
            "    circuits:",
        ]
        names: list[str] = []
        for (serial, title), own in systems.items():
            service = _service(title)
            names.append(_unused(title if own[0].circuit else service, names))
            lines += [_line(6, "- id", names[-1], own[0].title), *_settings(own, service)]
            routes[serial].append(f"{station}/{names[-1]}")
    return "\n".join([_PREFACE, *lines, "", "meters:", *_meters(routes), ""])


def _settings(tables: list[ArchiveTable], service: str) -> list[str]:
    readings = sorted((r for table in tables for r in table.readings()), key=lambda r: r.start)
    supply, back, drawn = (_flows(readings, pipe) for pipe in ("supply", "return", "hot_water"))
    billing = supply or _flows(readings, "") or back
    scheme, why = _scheme(supply, back, drawn, service)
    # A high percentile rather than the highest, which may be a counter's glitch.
    peak_m3h = float(np.percentile(list(billing.values()), 99)) if billing else 0
    size_m3h = next((size for size in _SIZES_M3H if size >= 1.5 * peak_m3h), round(2 * peak_m3h))
    seen = f"its flow reaches {peak_m3h:.3g} m³/h"
    if not peak_m3h:
        size_m3h, seen = _UNSEEN_SIZE_M3H, "the file shows no flow"
    is_russian = any(re.search("[а-я]", column.heading) for column in tables[0].columns)
    pipe = "return" if back and billing is back else "supply"
    return [
        _line(8, "scheme", scheme, f"GUESS: {why}"),
        _line(8, "flow_meter", pipe, "GUESS: the pipe whose flow the heat is counted on"),
        "        instruments:",
        _line(10, "meter_class", "B" if is_russian else 2, "GUESS: A, B, C; or 1, 2, 3"),
        _line(10, "flow_upper_m3h", size_m3h, f"GUESS: {seen}"),
    ]


def _scheme(
    supply: dict[int, float], back: dict[int, float], drawn: dict[int, float], service: str
) -> tuple[str, str]:
    if drawn and back:
        return "open-three-meters", "drawn water has a meter of its own"
    if lost := [1 - back[at] / supply[at] for at in supply.keys() & back.keys() if supply[at] > 0]:
        share = float(np.median(lost))
        is_open = share > _OPEN_ABOVE or service == "hot-water"
        return (
            "open-two-meters" if is_open else "closed",
            f"{share:.1%} of the water does not return",
        )
    if service == "hot-water" and supply:
        return ("open-two-meters", "hot water") if back else ("single-pipe", "hot water, no return")
    return "closed", "nothing shows that water is drawn"


def _flows(readings: Sequence[Reading], pipe: str) -> dict[int, float]:
    """The flow in each reading that shows one, by its place. A tonne passes for a cubic metre."""
    flows = {}
    for at, (reading, later) in enumerate(pairwise([*readings, *readings[-1:]])):
        if isinstance(reading, Record):
            amount, time = _amount(reading, pipe, ""), reading.end - reading.start
        else:
            first, last = _amount(reading, pipe, "_total"), _amount(later, pipe, "_total")
            amount = None if first is None or last is None else last - first
            time = later.start - reading.start
        if amount is not None and amount >= 0 and time:
            flows[at] = amount / time.total_seconds() * 3600
    return flows


def _amount(reading: Reading, pipe: str, total: str) -> float | None:
    names = (f"{pipe}_{name}".lstrip("_") for name in (f"mass{total}_t", f"volume{total}_m3"))
    return next((v for name in names if (v := getattr(reading, name, None)) is not None), None)


def _meters(routes: dict[str, list[str]]) -> Iterator[str]:
    for serial, paths in routes.items():
        if not serial or serial != _as_id(serial):
            yield f"  # The file names no usable serial number: import it with --circuit {paths[0]}"
            continue
        yield _line(2, "- id", serial)
        if len(paths) == 1:
            yield _line(4, "circuit", paths[0])
        else:
            yield "    channels:"
            yield from (_line(6, str(system), path) for system, path in enumerate(paths, 1))


def _service(title: str) -> str:
    found = (name for name, words in _SERVICES.items() if re.search(words, title, re.IGNORECASE))
    return next(found, "heating")


def _unused(name: str, taken: list[str]) -> str:
    numbered = (f"{name}-{number}" for number in range(2, len(taken) + 2))
    return next(each for each in (name, *numbered) if each not in taken)


def _as_id(text: str) -> str:
    return re.sub(r"[^\w.-]+", "-", text)[:60].strip("-.") or "station"


def _line(indent: int, key: str, value: Any, remark: str = "") -> str:
    line = f"{' ' * indent}{key}: {json.dumps(value, ensure_ascii=False)}"
    remark = "".join(c if c.isprintable() else " " for c in remark)
    return f"{line:<38}  # {remark}" if remark else line
