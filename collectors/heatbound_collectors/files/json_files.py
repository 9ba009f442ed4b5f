"""JSON and JSON Lines: our own readings as they are, and other programs' objects as a table."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import msgspec

from heatbound_collectors.files.errors import MAX_COLUMNS, MAX_ROWS, FileError, too_many_rows
from heatbound_collectors.files.meaning import FIELDS
from heatbound_collectors.files.sheet import Row, Sheet
from heatbound_collectors.files.table import ArchiveTable, Column, Kind
from heatbound_collectors.files.text import read_lines
from heatbound_collectors.files.workbook import cell_text
from heatbound_collectors.parsing import Envelope, ReadingError, Rejected, parse_reading
from heatbound_collectors.reading import Reading, Record

Element = bytes | msgspec.Raw
_Group = tuple[str, str | None, Kind]
_WITH_OFFSET = re.compile(r":\d\d(\.\d+)?(Z|[-+]\d\d)")
_QUOTED_NUMBER = re.compile(
    rf'("(?:{"|".join(FIELDS)})"\s*:\s*)"(-?(?:0|[1-9]\d*)(?:\.\d+)?)"'.encode()
)


def json_elements(path: Path, encoding: str) -> list[Element] | None:
    """The text of each top-level element or line; None if the file is not JSON."""
    lines = (line.strip() for line in read_lines(path, encoding))
    head = list(islice((line for line in lines if line and not line.startswith("//")), 3))
    if not head or not (
        head[0][0] == "{" or head[0].replace(" ", "")[:2] in ("[", "[{", "[[", "[]")
    ):
        return None
    body = (
        b"\n" if line.lstrip().startswith("//") else line.encode()
        for line in read_lines(path, encoding)
    )
    one_a_line = len(head) > 1 and all(line[0] == "{" for line in head[:2])
    elements: list[Element]
    if one_a_line:
        elements = list(islice(filter(None, map(bytes.strip, body)), MAX_ROWS + 1))
    else:
        elements = _split(b"".join(body))
    if len(elements) > MAX_ROWS:
        raise too_many_rows()
    return elements


def _split(body: bytes) -> list[Element]:
    try:
        found: Envelope | list[msgspec.Raw]
        found = msgspec.json.decode(body, type=Envelope | list[msgspec.Raw])
        return list(found if isinstance(found, list) else found.readings)
    except (ValueError, RecursionError):
        document = _load(body, "the file")
    outer = document if isinstance(document, dict) else {}
    if isinstance(items := outer.get("readings"), list) and any(map(_is_reading, items[:20])):
        shared = {key: outer[key] for key in ("circuit", "meter") if key in outer}
        document = [shared | item if isinstance(item, dict) else item for item in items]
    if isinstance(document, list):
        return [json.dumps(element).encode() for element in document]
    return [body]


def _load(text: Element, where: str) -> object:
    try:
        return json.loads(bytes(text))
    except ValueError as error:
        raise FileError(f"{where} is not valid JSON: {error}") from None
    except RecursionError:
        raise FileError(f"{where} is nested too deeply") from None


def _is_reading(item: object) -> bool:
    if not isinstance(item, dict) or not item.keys() & {"time", "start"}:
        return False
    moment = str(item.get("time") or item.get("start"))
    if "circuit" not in item and not _WITH_OFFSET.search(moment):
        return False
    own = sum(key in FIELDS for key in item)
    return 2 * own > len(item.keys() - {"time", "start", "end", "circuit", "meter", "faults"}) - 1


def holds_readings(elements: list[Element]) -> bool:
    """Whether these are meant as our own readings, even if some are faulty."""
    for element in elements[:20]:
        try:
            if _is_reading(_load(element, "")):
                return True
        except FileError:
            continue
    return False


def own_tables(elements: list[Element]) -> list[ArchiveTable]:
    """One table for each circuit, meter and kind of reading. The first keeps what is rejected."""
    groups: dict[_Group, list[Element]] = defaultdict(list)
    fields: dict[_Group, dict[str, object]] = defaultdict(dict)
    rejected = []
    for number, element in enumerate(elements, 1):
        try:
            reading = _parse(element)
        except ReadingError as error:
            rejected.append(Rejected(bytes(element), f"reading {number}: {error}"))
            continue
        kind: Kind = "records" if isinstance(reading, Record) else "snapshots"
        group = reading.circuit, reading.meter, kind
        groups[group].append(element)
        fields[group] |= msgspec.to_builtins(reading)
    if not groups:
        raise FileError(f"no reading in the file is valid; {rejected[0].reason}")
    numbers = {name: at for at, name in enumerate(dict.fromkeys(key[0] for key in groups), 1)}
    tables: list[ArchiveTable] = []
    for (circuit, serial, kind), members in groups.items():
        lost = [] if tables else rejected
        table = ArchiveTable(
            number=numbers[circuit],
            title=circuit,
            serial=serial,
            kind=kind,
            rows=len(members) + len(lost),
            columns=[Column(name, name, None) for name in fields[circuit, serial, kind]],
            notes=["JSON readings in Heatbound's own form"],
            totals=[],
            rejected=lost,
            readings=partial(_parse_all, members),
            circuit=circuit,
        )
        tables.append(table)
    return tables


def _parse_all(elements: list[Element]) -> Iterator[Reading]:
    return map(_parse, elements)


def _parse(element: Element) -> Reading:
    """As the API would, but exports often put their numbers in quotes."""
    try:
        return parse_reading(bytes(element))
    except ReadingError:
        return parse_reading(_QUOTED_NUMBER.sub(rb"\1\2", bytes(element)))


def json_sheet(elements: list[Element]) -> Sheet:
    return Sheet(_rows(elements), ["JSON, read as a table of its objects"], row_word="item")


def _rows(elements: list[Element]) -> Iterator[Row]:
    def items() -> Iterator[dict[str, str]]:
        for number, element in enumerate(elements, 1):
            try:
                yield from _items(_load(element, f"item {number}"), {})
            except RecursionError:
                raise FileError(f"item {number} is nested too deeply") from None

    headings = list(dict.fromkeys(key for item in items() for key in item))
    if len(headings) > MAX_COLUMNS:
        raise FileError(f"the objects have more than {MAX_COLUMNS:,} different keys")
    if not all(heading.isdigit() for heading in headings):
        yield 0, [cell_text(heading) for heading in headings]
    for number, item in enumerate(items(), 1):
        yield number, [item.get(heading, "") for heading in headings]


def _items(node: object, inherited: dict[str, str]) -> Iterator[dict[str, str]]:
    """The innermost listed objects, each with the plain values of those around it."""
    if isinstance(node, list):
        yield {str(at): cell_text(cell) for at, cell in enumerate(node)}
    elif isinstance(node, dict):
        lists: list[object] = []
        own = inherited | dict(_flatten(node, "", lists))
        if not lists:
            yield own
        for child in lists:
            yield from _items(child, own)


def _flatten(
    node: dict[str, object], prefix: str, lists: list[object]
) -> Iterator[tuple[str, str]]:
    for key, value in node.items():
        name = prefix + key
        if isinstance(value, dict) and value.keys() == {"value", "unit"}:
            number = cell_text(value["value"])
            yield name, f"{number} {cell_text(value['unit'])}" if number else ""
        elif isinstance(value, dict):
            wrapper = key.lower() in ("values", "data", "fields", "measurements")
            yield from _flatten(value, prefix if wrapper else f"{name} ", lists)
        elif isinstance(value, list) and any(isinstance(child, dict) for child in value):
            lists += value
        elif isinstance(value, list):
            yield name, ",".join(map(cell_text, value))
        else:
            yield name, cell_text(value)
