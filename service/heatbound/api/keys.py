"""An admin's routes for API keys."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import BaseModel, ConfigDict, Field

from heatbound.api import examples
from heatbound.api.access import Admin, Cursor, Db, Limit
from heatbound.operations import keys
from heatbound.operations.access import Role
from heatbound.operations.paging import Page, RowId, page_of, place_of
from heatbound.store.keys import Key, State

router = APIRouter(tags=["keys"])

_NEW = {"name": "block-12 portal", "role": "viewer", "stations": ["block-12"], "expires": "90d"}
_KEY = {
    **{name: _NEW[name] for name in ("name", "role", "stations")},
    "state": "valid",
    "created_at": "2026-01-15T07:00:00Z",
    "expires_at": "2026-04-15T07:00:00Z",
    "revoked_at": None,
}


class NewKey(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str
    role: Role
    stations: list[str] | None = Field(None, description="Without it, every station")
    expires: str | None = Field(
        None, description="A length such as 90d, a time with its offset, or a date (in UTC)"
    )


class CreatedKey(BaseModel):
    name: str
    key: str = Field(description="It cannot be shown again")
    expires_at: datetime | None


class KeyEntry(BaseModel):
    name: str
    role: str
    stations: list[str] | None = Field(description="Null for every station")
    state: State
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


class Revocation(BaseModel):
    revoked: int


def _entry(key: Key) -> KeyEntry:
    stations = None if key.stations is None else sorted(key.stations)
    return KeyEntry(**key._asdict() | {"stations": stations, "state": key.state})


@router.get("/keys", responses=examples.answer({"items": [_KEY], "next": None}))
def get_keys(_: Admin, database: Db, cursor: Cursor = None, limit: Limit = 100) -> Page[KeyEntry]:
    """Every key, oldest first. The keys themselves are not stored."""
    numbered = list(enumerate(keys.list_keys(database), 1))[place_of(cursor, RowId) :]
    return page_of(numbered, limit, lambda pair: pair[0], lambda pair: _entry(pair[1]))


@router.post(
    "/keys",
    responses=examples.answer(
        {"name": _KEY["name"], "key": "hb_…", "expires_at": _KEY["expires_at"]}
    ),
)
def post_key(
    admin: Admin, database: Db, new: Annotated[NewKey, Body(examples=[_NEW])]
) -> CreatedKey:
    """Create a key. This answer is the only place where it is ever shown."""
    until = None if new.expires is None else keys.parse_expiry(new.expires)
    secret = keys.create_key(
        database, new.name, new.role, stations=new.stations, expires_at=until, actor=admin.actor
    )
    return CreatedKey(name=new.name, key=secret, expires_at=until)


@router.delete("/keys/{name:path}", responses=examples.answer({"revoked": 1}))
def delete_keys(admin: Admin, database: Db, name: str) -> Revocation:
    """Revoke every key of this name. They are refused from the next request on."""
    return Revocation(revoked=keys.revoke_keys(database, name, actor=admin.actor))
