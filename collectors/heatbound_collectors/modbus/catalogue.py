"""Finding and loading profiles: those shipped, and a user's own."""

import os
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path

import yaml
from pydantic import ValidationError

from heatbound_collectors.modbus.layout import check_addresses
from heatbound_collectors.modbus.profile import Profile

SHIPPED = Path(__file__).with_name("profiles")


class ProfileError(ValueError):
    """A profile is unknown or wrongly written."""


def profile_files() -> dict[str, Path]:
    """Each profile's file by name. A user's own takes the place of a shipped one of its name."""
    folders = [SHIPPED]
    if own := os.environ.get("HEATBOUND_PROFILES"):
        if not Path(own).is_dir():
            raise ProfileError(f"HEATBOUND_PROFILES names {own}, which is not a folder")
        folders.append(Path(own))
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.y*ml"))}


def load_profile(name: str) -> Profile:
    files = profile_files()
    if name not in files:
        nearest = get_close_matches(name[:80].lower(), files, n=1, cutoff=0)[0]
        raise ProfileError(f"unknown profile {name[:80]!r}; the nearest known is {nearest}")
    try:
        return _parse(files[name].read_bytes())
    except ValidationError as error:
        raise ProfileError(f"{files[name]}: {explain(error)}") from None
    except (OSError, ValueError, RecursionError, yaml.YAMLError) as error:
        raise ProfileError(f"{files[name]}: {' '.join(str(error).split())}") from None


def explain(error: ValidationError) -> str:
    """The first fault, with the path of its key."""
    first = error.errors()[0]
    path = [*first["loc"], first.get("ctx", {}).get("key")]
    keys = ".".join(str(key) for key in path if key is not None)
    cause = first["msg"].removeprefix("Value error, ")
    return f"{keys}: {cause}" if keys else cause


@lru_cache(maxsize=64)
def _parse(text: bytes) -> Profile:
    profile = Profile.model_validate(yaml.safe_load(text))
    check_addresses(profile)
    return profile
