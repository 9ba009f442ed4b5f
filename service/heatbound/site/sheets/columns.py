"""What a heading means. Columns are the site file's keys, so a new setting needs no code here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any, Literal

from heatbound.site.model import CircuitEntry, StationEntry
from heatbound_collectors.config import Config
from heatbound_collectors.meter import Meter

Owner = Literal["station", "circuit", "meter"]
Schema = dict[str, Any]

MODELS: dict[Owner, type[Config]] = {
    "station": StationEntry,
    "circuit": CircuitEntry,
    "meter": Meter,
}
_TEXT: Schema = {"type": "string"}
# A row's own columns say these: which circuits a station has, and which of them a meter feeds.
_NOT_COLUMNS = ("id", "circuits", "circuit", "channels")
_OTHER_NAMES = {"time_zone": "timezone", "serial": "meter", "serial_number": "meter"}


@dataclass(frozen=True)
class Column:
    owner: Owner
    path: tuple[str, ...]
    schema: Schema

    @property
    def is_id(self) -> bool:
        return self.path == ("id",)


_PASSPORT = Column("circuit", ("instruments", "passport"), {"type": "array", "items": _TEXT})
_OWN_COLUMNS: dict[str, Column] = {
    **{str(owner): Column(owner, ("id",), _TEXT) for owner in MODELS},
    "channel": Column("meter", ("channel",), {"type": "integer"}),
    "pipe": Column("meter", ("pipe",), _TEXT),
    "instruments": _PASSPORT,
    "instruments.passport": _PASSPORT,
}


def column_named(heading: str) -> Column | None:
    """Case, and spaces for underscores, make no difference.

    >>> column_named("Instruments.Flow upper m3h").path
    ('instruments', 'flow_upper_m3h')
    """
    name = re.sub(r"^(station|circuit|meter)[._]id$", r"\1", _key(heading))
    if own := _OWN_COLUMNS.get(_OTHER_NAMES.get(name, name)):
        return own
    parts = [part.strip() for part in _OTHER_NAMES.get(name, heading).split(".")]
    for owner in MODELS:
        keys = parts[1:] if _key(parts[0]) == owner else parts
        if keys and _key(keys[0]) not in _NOT_COLUMNS and (column := _walk(owner, keys)):
            return column
    return None


def nearest_heading(heading: str) -> str:
    known = [*_OWN_COLUMNS, *headings()]
    name = _key(heading)[:80]
    ending_so = [each for each in known if each.endswith(f".{name}")]
    return min(ending_so, key=len, default="") or get_close_matches(name, known, 1, 0)[0]


def headings() -> dict[str, Column]:
    """Every setting's column. NAME stands for a pipe, a circuit or a counter."""
    return {
        ".".join(path): Column(owner, path, schema)
        for owner in MODELS
        for path, schema in _leaves(_schema_of(owner), ())
        if path[0] not in _NOT_COLUMNS
    }


def kinds_of(schema: Schema) -> list[Schema]:
    """What a value may be, with unions spread out."""
    options = schema.get("anyOf") or schema.get("oneOf")
    if options is None:
        return [] if schema.get("type") == "null" else [schema]
    return [kind for option in options for kind in kinds_of(option)]


def _key(text: str) -> str:
    return "_".join(text.lower().split())


def _walk(owner: Owner, keys: list[str]) -> Column | None:
    schema, path = _schema_of(owner), []
    for key in keys:
        children = _children(schema)
        if _key(key) in children:
            schema, key = children[_key(key)], _key(key)
        elif "NAME" in children:
            schema = children["NAME"]
        else:
            return None
        path.append(key)
    return Column(owner, tuple(path), schema)


def _children(schema: Schema) -> dict[str, Schema]:
    children: dict[str, Schema] = {}
    for kind in kinds_of(schema):
        children |= kind.get("properties", {})
        if isinstance(each := kind.get("additionalProperties"), dict):
            children["NAME"] = each
    return children


def _leaves(schema: Schema, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Schema]]:
    if not (children := _children(schema)):
        yield path, schema
    for key, child in children.items():
        yield from _leaves(child, (*path, key))


@cache
def _schema_of(owner: Owner) -> Schema:
    schema = MODELS[owner].model_json_schema()
    definitions = schema.pop("$defs")

    def inlined(node: Any) -> Any:
        if isinstance(node, list):
            return list(map(inlined, node))
        if not isinstance(node, dict):
            return node
        shared = inlined(definitions[node["$ref"].rpartition("/")[2]]) if "$ref" in node else {}
        return shared | {key: inlined(value) for key, value in node.items() if key != "$ref"}

    resolved: Schema = inlined(schema)
    return resolved
