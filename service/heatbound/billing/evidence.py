"""A statement's evidence: a zip of its inputs, and of where they came from.

`statement.json` holds the hash of `SHA256SUMS`, which holds the hash of every other file. So the
statement's own hash covers them all.
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from heatbound.billing.inputs import Inputs
from heatbound.errors import InputError
from heatbound.hours.facts import Facts, Note
from heatbound.hours.identity import InForce
from heatbound.site.circuit import CircuitSettings
from heatbound.site.contract import Contract
from heatbound.site.model import as_document
from heatbound.site.timeline import Version, Versions
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import decode_reading

Files = dict[str, bytes]

STATEMENT, SUMS = "statement.json", "SHA256SUMS"
_UNPACKED_MAX_BYTES = 2**30


class _Entry(msgspec.Struct):
    reading: msgspec.Raw
    conflicts: tuple[msgspec.Raw, ...] = ()


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sums(files: Mapping[str, bytes]) -> bytes:
    """As `sha256sum --check` reads them."""
    return "".join(f"{sha256(files[name])}  {name}\n" for name in sorted(files)).encode()


def json_lines(items: Iterable[object]) -> bytes:
    return msgspec.json.Encoder().encode_lines(items)


def input_files(inputs: Inputs) -> Files:
    period = {
        "station": inputs.station,
        "station_name": inputs.station_name,
        "timezone": inputs.zone.key,
        "start": inputs.start,
        "end": inputs.end,
        "circuits": list(inputs.circuits),
    }
    files = {
        "period.json": _indented(period),
        "contract.json": _indented(_dated(inputs.contracts)),
        "outdoor_temperatures.json": _indented(dict(inputs.outdoor_c)),
    }
    for name, facts in inputs.circuits.items():
        entries = (
            {"reading": e.reading} | ({"conflicts": e.conflicts} if e.conflicts else {})
            for e in facts.readings
        )
        files |= {
            f"circuits/{name}/readings.jsonl": json_lines(entries),
            f"circuits/{name}/settings.json": _indented(_dated(facts.timeline)),
            f"circuits/{name}/meters.json": _indented(
                list(map(as_document, facts.meters.values()))
            ),
            f"circuits/{name}/notes.json": _indented(facts.notes),
        }
    return files


def read_inputs(files: Files) -> Inputs:
    period = json.loads(files["period.json"])
    zone = ZoneInfo(period["timezone"])
    return Inputs(
        station=period["station"],
        station_name=period["station_name"],
        zone=zone,
        start=datetime.fromisoformat(period["start"]),
        end=datetime.fromisoformat(period["end"]),
        contracts=_versions(files["contract.json"], Contract),
        circuits={name: _facts(files, f"circuits/{name}", zone) for name in period["circuits"]},
        outdoor_c=msgspec.json.decode(files["outdoor_temperatures.json"], type=dict[date, float]),
    )


def _facts(files: Files, folder: str, zone: ZoneInfo) -> Facts:
    entries = msgspec.json.Decoder(_Entry).decode_lines(files[f"{folder}/readings.jsonl"])
    meters = map(Meter.model_validate, json.loads(files[f"{folder}/meters.json"]))
    return Facts(
        timeline=_versions(files[f"{folder}/settings.json"], CircuitSettings),
        readings=[
            InForce(
                decode_reading(bytes(entry.reading)),
                tuple(decode_reading(bytes(raw)) for raw in entry.conflicts),
            )
            for entry in entries
        ],
        meters={meter.id: meter for meter in meters},
        notes=msgspec.json.decode(files[f"{folder}/notes.json"], type=list[Note]),
        zone=zone,
    )


def _dated(versions: Versions[Any]) -> list[dict[str, Any]]:
    return [{"from": v.since, "settings": v.settings and as_document(v.settings)} for v in versions]


def _versions(content: bytes, kind: type[Contract | CircuitSettings]) -> Versions[Any]:
    return tuple(
        Version(
            entry["from"] and datetime.fromisoformat(entry["from"]),
            entry["settings"] and kind.model_validate(entry["settings"]),
        )
        for entry in json.loads(content)
    )


def _indented(document: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(document)) + b"\n"


def pack(files: Files) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def with_statement(packed: bytes, statement: bytes) -> bytes:
    """The statement is stored apart from the rest, and joins it on the way out."""
    return pack({STATEMENT: statement} | unpack(packed))


def unpack(packed: bytes) -> Files:
    try:
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if sum(member.file_size for member in members) > _UNPACKED_MAX_BYTES:
                raise InputError("the zip unpacks to more than 1 GiB, which no evidence does")
            files = {member.filename: archive.read(member) for member in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise InputError(f"not a zip, or a damaged one: {error}") from None
    if len(files) < len(members):
        raise InputError("the zip holds two files of one name, so it was altered")
    return files
