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
JSON_VALUES_MAX = 5_000_000

bearer = HTTPBearer(auto_error=False, description="A key from `heatbound key create`")


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


OpenDb = Annotated[Database, Depends(_database)]  # for the routes that need no key
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(bearer)]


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


async def _admitted(request: Request, _: Credentials) -> Caller:
    """Whom the gate let in. Naming the credentials marks the route in the description."""
    caller: Caller = request.state.caller
    return caller


_Known = Annotated[Caller, Depends(_admitted)]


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
Admin = Annotated[Caller, Depends(caller_in())]


async def read_body(request: Request, max_bytes: int) -> bytes:
    """A declared length is refused unread, and a chunked body as soon as it passes the limit."""
    body = bytearray()
    declared = request.headers.get("content-length", "")
    too_large = declared.isdecimal() and float(declared) > max_bytes
    if not too_large:
        async for chunk in request.stream():
            body += chunk
            if too_large := len(body) > max_bytes:
                break
    if too_large:
        raise TooLargeError(f"the body is larger than {max_bytes // 2**20} MiB; nothing was stored")
    return bytes(body)


async def _bulk_body(request: Request) -> bytes:
    return await read_body(request, BODY_MAX_BYTES)


def require_few_values(body: bytes) -> None:
    """Two bytes of JSON can make an object of a hundred, so the size alone is no bound."""
    if len(body) > JSON_VALUES_MAX and sum(map(body.count, b",[{")) > JSON_VALUES_MAX:
        raise TooLargeError(f"the JSON has over {JSON_VALUES_MAX:,} values; nothing was stored")


async def _bulk_json(request: Request) -> bytes:
    require_few_values(body := await _bulk_body(request))
    return body


# Name these after the caller, so that the body of a key with the wrong role is never read.
RawBody = Annotated[bytes, Depends(_bulk_body)]
RawJson = Annotated[bytes, Depends(_bulk_json)]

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
