"""Instrument limits by name: those shipped here, and a user's own from HEATBOUND_PASSPORTS."""

import os
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml
from pydantic import TypeAdapter, ValidationError

from heatbound_collectors.config import Config, Id, Text


class Passport(Config):
    source: Text
    instruments: dict[str, Any]  # checked with the circuit that uses it, since it may be a part


def passports(*, shipped_only: bool = False) -> dict[str, Passport]:
    """A user's passport takes the place of a shipped one of the same name."""
    folders = [Path(__file__).parent]
    if not shipped_only and (own := os.environ.get("HEATBOUND_PASSPORTS")):
        if not Path(own).is_dir():
            raise ValueError(f"HEATBOUND_PASSPORTS is not a folder: {own}")
        folders.append(Path(own))
    files = [path for folder in folders for path in sorted(folder.glob("*.y*ml"))]
    return {
        name: entry
        for path in files
        for name, entry in _read(path, path.stat().st_mtime_ns).items()
    }


def limits_of(names: list[str]) -> dict[str, Any]:
    """The instrument limits of several passports; a later one overrules an earlier."""
    known = passports()
    limits: dict[str, Any] = {}
    for name in names:
        if name not in known:
            nearest = get_close_matches(name[:80], known, n=1, cutoff=0)[0]
            raise ValueError(
                f"unknown passport; the nearest known is {nearest}; see `heatbound passports`"
            )
        limits |= known[name].instruments
    return limits


@lru_cache(maxsize=256)
def _read(path: Path, _changed_ns: int) -> dict[str, Passport]:
    try:
        return TypeAdapter(dict[Id, Passport]).validate_python(yaml.safe_load(path.read_bytes()))
    except ValidationError as error:
        details = error.errors()[0]
        raise ValueError(
            f"{path}: {'.'.join(map(str, details['loc']))}: {details['msg']}"
        ) from None
    except (yaml.YAMLError, OSError) as error:
        raise ValueError(f"{path}: {' '.join(str(error).split())}") from None
