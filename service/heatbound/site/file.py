"""Reads and writes site files. Every error names its line and key."""

import codecs
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from heatbound.errors import InputError
from heatbound.site.model import SECTIONS, Site
from heatbound.site.typed import tidied, typed_moment

KeyPath = tuple[str | int, ...]
_ERRORS_SHOWN = 20
_NODES_MAX = 3_000_000  # YAML aliases can make a small file expand without end


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """YAML 1.1 reads 010 as eight and 1:30 as ninety. Here a number means what it shows."""


class _Padded(int):
    """Where text is wanted, as for a contract's number, 0017 keeps its zeros."""

    text: str

    def __str__(self) -> str:
        return self.text


class _Fraction(float):
    """Likewise, 12.10 does not become 12.1."""

    text: str

    def __str__(self) -> str:
        return self.text


def _as_shown(kind: type[_Padded | _Fraction], text: str) -> object:
    number = kind(text)
    number.text = text
    return number


def _decimal_fraction(loader: _Loader, node: yaml.ScalarNode) -> object:
    is_plain = re.fullmatch(r"[-+]?[0-9]*\.[0-9]+(?:[eE][-+][0-9]+)?", node.value)
    return _as_shown(_Fraction, node.value) if is_plain else node.value


def _decimal_integer(loader: _Loader, node: yaml.ScalarNode) -> object:
    if re.fullmatch(r"[-+]?[0-9]{1,30}", node.value):
        return _as_shown(_Padded, node.value) if node.value[0] in "0+" else int(node.value)
    return int(node.value, 16) if re.fullmatch(r"0x[0-9a-fA-F]{1,16}", node.value) else node.value


_Loader.add_constructor("tag:yaml.org,2002:int", _decimal_integer)
_Loader.add_constructor("tag:yaml.org,2002:float", _decimal_fraction)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
_Loader.add_implicit_resolver("tag:yaml.org,2002:int", re.compile(r"^0[0-9]+$"), ["0"])


@dataclass(frozen=True)
class SiteFile:
    site: Site
    given: dict[str, Any]  # as written, before any default
    place_of: Callable[[KeyPath], str]  # where a key stands, for a message

    def require_circuits(self, stored: Collection[str]) -> None:
        """Refuse a circuit or station that is named, but is neither in this file nor stored."""
        known = {f"{s.id}/{c.id}" for s in self.site.stations for c in s.circuits}.union(stored)
        problems: list[tuple[KeyPath, str]] = [
            (
                ("meters", index, *(("circuit",) if meter.circuit else ("channels", system))),
                f"there is no circuit {channel.circuit}",
            )
            for index, meter in enumerate(self.site.meters)
            for system, channel in meter.routes.items()
            if channel.circuit not in known
        ]
        problems += [
            (("zones", index), f"there is no circuit {path}")
            for index, zone in enumerate(self.site.zones)
            for path in sorted(zone.circuit_paths() - known)
        ]
        problems += [
            (("stations", index, "contract"), f"the station has no circuit {name}")
            for index, station in enumerate(self.site.stations)
            for name in sorted(station.contract.circuit_names() if station.contract else ())
            if f"{station.id}/{name}" not in known
        ]
        stations = {s.id for s in self.site.stations} | {path.partition("/")[0] for path in known}
        problems += [
            (("notifications", index, "stations"), f"there is no station {name}")
            for index, target in enumerate(self.site.notifications)
            for name in sorted(set(target.stations or ()) - stations)
        ]
        if problems:
            raise _refusal(self.place_of, problems)


def read_site_file(content: bytes, name: str) -> SiteFile:
    given, lines = load_yaml(content, name)
    if not isinstance(given, dict):
        raise InputError(f"{name}, line 1: expected the keys stations and meters")
    # A heading with nothing under it is an empty list.
    given = {k: [] if v is None and k in Site.model_fields else v for k, v in given.items()}

    def place_of(path: KeyPath) -> str:
        line = next(lines[path[:n]] for n in range(len(path), -1, -1) if path[:n] in lines)
        return f"{name}, line {line}: {dotted(path)}"

    if problems := list(_settle_dates(given.get("meters"))):
        raise _refusal(place_of, problems)
    return checked_site(given, place_of)


def checked_site(given: dict[str, Any], place_of: Callable[[KeyPath], str]) -> SiteFile:
    try:
        site = Site.model_validate(given)
    except ValidationError as error:
        raise _refusal(place_of, [describe(details) for details in error.errors()]) from None
    if repeats := list(_repeated_ids(site)):
        raise _refusal(place_of, repeats)
    return SiteFile(site, given, place_of)


def write_site_file(document: dict[str, Any]) -> str:
    class Dumper(yaml.SafeDumper):
        yaml_implicit_resolvers = _Loader.yaml_implicit_resolvers

        def ignore_aliases(self, data: object) -> bool:
            return True

    return yaml.dump(document, Dumper=Dumper, allow_unicode=True, sort_keys=False)


def load_yaml(content: bytes, name: str) -> tuple[object, dict[KeyPath, int]]:
    """The document, and the line of each key in it."""
    # A fence comes along when a file is copied from a page; its line stays, for the numbering.
    text = re.sub(r"(?m)^```\w*[ \r]*$", "", tidied(_decode(content, name)))
    loader = _Loader(text)
    try:
        node = loader.get_single_node()
        if node is None:
            raise InputError(f"{name} is empty")
        lines: dict[KeyPath, int] = {(): 1}
        _index_lines(node, (), lines, name)
        return loader.construct_document(node), lines
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        is_tabbed = re.match(r" *\t", "".join(text.split("\n")[line - 1 : line]))
        cause = "indent with spaces, not tabs" if is_tabbed else error.problem
        raise InputError(f"{name}, line {line}: not valid YAML: {cause}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{name} is not valid YAML: {error}") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply") from None


def describe(details: ErrorDetails) -> tuple[KeyPath, str]:
    """Where a validation error is, and its cause in plain words."""
    path = tuple(key for key in details["loc"] if key != "[key]")
    message = details["msg"].removeprefix("Value error, ")
    if details["type"] == "key":
        return (*path, details["ctx"]["key"]), message
    if details["type"] == "missing":
        return path, "is required"
    if details["type"] in ("model_type", "dict_type"):
        return path, "expected keys with values"
    if details["type"] == "timezone_aware":
        return path, "expected a time with its offset, such as 2026-01-15T10:00:00+03:00"
    if details["type"] == "tuple_type":
        return path, "expected a list"
    return path, message.replace("Input should be", "expected")


def dotted(path: KeyPath) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def _decode(content: bytes, name: str) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not UTF-8; save the file as UTF-8") from None


def _index_lines(node: yaml.Node, path: KeyPath, lines: dict[KeyPath, int], name: str) -> None:
    children: list[tuple[str | int, yaml.Node, yaml.Node]] = []
    if isinstance(node, yaml.SequenceNode):
        children = [(index, item, item) for index, item in enumerate(node.value)]
    elif isinstance(node, yaml.MappingNode):
        names = [str(key.value) for key, _ in node.value]
        keys = [int(text) if text.isdecimal() else text for text in names]
        children = [(key, pair[0], pair[1]) for key, pair in zip(keys, node.value, strict=True)]
    for key, marker, child in children:
        here, line = (*path, key), marker.start_mark.line + 1
        if here in lines:
            raise InputError(f"{name}, line {line}: {dotted(here)}: is also on line {lines[here]}")
        if len(lines) > _NODES_MAX:
            raise InputError(f"{name} holds more than {_NODES_MAX:,} values")
        lines[here] = line
        _index_lines(child, here, lines, name)


def _settle_dates(meters: object) -> Iterator[tuple[KeyPath, str]]:
    """Rewrites them as ISO 8601. Left alone, `until: 20260115` would be seconds since 1970."""

    def settled(value: object) -> object:
        if isinstance(value, list):
            return list(map(settled, value))
        return None if value is None else typed_moment(str(value)).isoformat()

    for index, meter in enumerate(meters if isinstance(meters, list) else ()):
        for key in ("from", "until", "verified"):
            if isinstance(meter, dict) and key in meter:
                try:
                    meter[key] = settled(meter[key])
                except ValueError as error:
                    yield ("meters", index, key), str(error)


def _repeated_ids(site: Site) -> Iterator[tuple[KeyPath, str]]:
    groups: list[tuple[KeyPath, Sequence[Any]]] = [
        (("stations",), site.stations),
        *(((name,), getattr(site, name)) for name in ("meters", *SECTIONS.values())),
    ]
    groups += [(("stations", i, "circuits"), s.circuits) for i, s in enumerate(site.stations)]
    for path, entries in groups:
        seen = set()
        for index, entry in enumerate(entries):
            if entry.id in seen:
                yield (*path, index, "id"), f"{entry.id} is listed twice"
            seen.add(entry.id)


def _refusal(place_of: Callable[[KeyPath], str], problems: list[tuple[KeyPath, str]]) -> InputError:
    return refusal([f"{place_of(path)}: {cause}" for path, cause in problems])


def refusal(messages: Sequence[str]) -> InputError:
    more = len(messages) - _ERRORS_SHOWN
    return InputError("\n".join([*messages[:_ERRORS_SHOWN], *[f"and {more} more"] * (more > 0)]))
