"""What routes depend on: the database, the caller's key, the body, and the paging parameters."""

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from heatbound.errors import TooLargeError
from heatbound.operations.access import READERS, Caller, Role
from heatbound.operations.keys import authenticate
from heatbound.operations.paging import LIMIT_MAX
from heatbound.store.database import Database

BODY_MAX_BYTES = 64 * 2**20

_bearer = HTTPBearer(auto_error=False, description="A key from `heatbound key create`")


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


OpenDb = Annotated[Database, Depends(_database)]  # for the routes that need no key
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


def identify(database: OpenDb, credentials: Credentials) -> Caller:
    caller = credentials and authenticate(database, credentials.credentials)
    if not caller:
        detail = (
            "the key is unknown, revoked or expired"
            if credentials
            else "send Authorization: Bearer KEY"
        )
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    return caller


_Known = Annotated[Caller, Depends(identify)]


def caller_in(*roles: Role) -> Callable[[Caller], Awaitable[Caller]]:
    async def permitted(caller: _Known) -> Caller:
        caller.require_role(*roles)
        return caller

    return permitted


async def _whole_database(caller: _Known, database: OpenDb) -> Database:
    caller.require_every_station()
    return database


async def _own_database(caller: _Known, database: OpenDb) -> Database:
    return database.limited_to(caller.stations)


# A route refuses a key that is limited to some stations, unless it asks for OwnDb.
Db = Annotated[Database, Depends(_whole_database)]
OwnDb = Annotated[Database, Depends(_own_database)]

Reader = Annotated[Caller, Depends(caller_in(*READERS))]
Ingester = Annotated[Caller, Depends(caller_in("ingest"))]
Dispatcher = Annotated[Caller, Depends(caller_in("dispatcher"))]
Biller = Annotated[Caller, Depends(caller_in("billing"))]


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
