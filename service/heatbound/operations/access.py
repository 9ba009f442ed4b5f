"""Who is calling, and what they may do. Keys and users share the roles."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from heatbound import store
from heatbound.errors import ForbiddenError, InputError
from heatbound.operations.lookup import station_named
from heatbound.store.database import Transaction
from heatbound.store.sight import Stations

Role = Literal["admin", "dispatcher", "billing", "viewer", "ingest"]
READERS: tuple[Role, ...] = ("viewer", "dispatcher", "billing")
Kind = Literal["key", "user"]


@dataclass(frozen=True, slots=True)
class Caller:
    kind: Kind
    name: str
    role: str
    stations: Stations

    @property
    def actor(self) -> str:
        """How the records of who did what name this caller."""
        return f"{self.kind} {self.name}"

    def has_role(self, *roles: Role) -> bool:
        """An admin may do everything."""
        return self.role in (*roles, "admin")

    def require_role(self, *roles: Role) -> None:
        if not self.has_role(*roles):
            needed = " or ".join(dict.fromkeys((*roles, "admin")))
            raise ForbiddenError(
                f"this needs the role {needed}, and the {self.kind} has {self.role}"
            )

    def require_every_station(self) -> None:
        if self.stations is not None:
            raise ForbiddenError(
                f"this concerns the whole installation, and the {self.kind} is limited to some "
                "stations"
            )


def checked_name(kind: Kind, name: str) -> str:
    if not (name and name == name.strip() and name.isprintable() and len(name) <= 100):
        raise InputError(f"a {kind}'s name is 1 to 100 printable characters, with no outer spaces")
    return name


def checked_stations(transaction: Transaction, role: str, ids: Iterable[str] | None) -> Stations:
    if ids is None:
        return None
    if role == "admin":
        raise InputError("an admin cannot be limited to stations, since an admin sets the limits")
    stations = frozenset(station_named(transaction, station_id).id for station_id in ids)
    if not stations:
        raise InputError("a limit names at least one station")
    return stations


def describe_rights(role: str, stations: Stations) -> str:
    return f"role {role}, {'every station' if stations is None else ', '.join(sorted(stations))}"


def record(transaction: Transaction, actor: str, subject: str, what: str) -> None:
    """Add to the log of who changed what."""
    store.site.lock_settings(transaction)  # the log's order is the settings' revision
    store.site.log_change(transaction, datetime.now(UTC), actor, subject, None, [what])


def digest(secret: str) -> str:
    # Keys and sessions are 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
