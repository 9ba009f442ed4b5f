"""What routes depend on: the database, the caller's key, the body, and the paging parameters."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from heatbound.errors import TooLargeError
from heatbound.operations.keys import Role, authenticate
from heatbound.operations.paging import LIMIT_MAX
from heatbound.store.database import Database
from heatbound.store.keys import Key

BODY_MAX_BYTES = 64 * 2**20

_bearer = HTTPBearer(auto_error=False, description="A key from `heatbound key create`")


def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


Db = Annotated[Database, Depends(_database)]
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


def caller_in(*roles: Role) -> Callable[[Database, Credentials], Key]:
    """An admin may do everything."""

    def caller(database: Db, credentials: Credentials) -> Key:
        key = credentials and authenticate(database, credentials.credentials)
        if not key:
            detail = (
                "the key is unknown or revoked" if credentials else "send Authorization: Bearer KEY"
            )
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
        if key.role not in (*roles, "admin"):
            needed = " or ".join((*roles, "admin"))
            raise HTTPException(403, f"this needs the role {needed}, and the key has {key.role}")
        return key

    return caller


READERS: tuple[Role, ...] = ("viewer", "dispatcher", "billing")
Reader = Annotated[Key, Depends(caller_in(*READERS))]
Ingester = Annotated[Key, Depends(caller_in("ingest"))]
Dispatcher = Annotated[Key, Depends(caller_in("dispatcher"))]
Biller = Annotated[Key, Depends(caller_in("billing"))]


def actor(key: Key) -> str:
    return f"key {key.name}"


async def _body(request: Request) -> bytes:
    body = bytearray()
    declared = request.headers.get("content-length", "")
    too_large = declared.isdecimal() and int(declared) > BODY_MAX_BYTES
    if not too_large:
        async for chunk in request.stream():
            body += chunk
            if too_large := len(body) > BODY_MAX_BYTES:
                break
    if too_large:
        raise TooLargeError(
            f"the body is larger than {BODY_MAX_BYTES // 2**20} MiB; nothing was stored"
        )
    return bytes(body)


# Name it after the caller, so that a stranger's body is never read.
RawBody = Annotated[bytes, Depends(_body)]

Cursor = Annotated[str | None, Query(description="`next` from the page before", max_length=2000)]
Limit = Annotated[int, Query(ge=1, le=LIMIT_MAX)]
Moment = Annotated[
    str,
    Query(
        description="ISO 8601 with an offset, or a bare date for midnight at the station",
        examples=["2026-01-01"],
    ),
]
OptionalMoment = Annotated[str | None, Query(description="ISO 8601 with an offset, or a bare date")]
