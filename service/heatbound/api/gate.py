"""What a request under /v1 passes before any route sees it: its key, its rate and its size.

FastAPI reads and parses a route's body before its dependencies run, so they would come too late.
"""

from fastapi import HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heatbound.api import problems
from heatbound.api.access import bearer, identify, read_body
from heatbound.api.rates import FAILURES_PER_MINUTE, Rate
from heatbound.errors import InputError
from heatbound.operations.access import Caller, digest
from heatbound_collectors.parsing import ReadingError, load_json

PREFIX = "/v1"
SMALL_BODY_MAX_BYTES = 2**20
# These read their own, larger body, once the key's role is checked.
BULK_PATHS = frozenset(f"{PREFIX}/{n}" for n in ("readings", "parcels", "imports", "calculate"))


class Gate:
    def __init__(self, app: ASGIApp, requests_per_minute: int) -> None:
        self._app = app
        self._requests = Rate(requests_per_minute, "requests of one key")
        self._failures = Rate(FAILURES_PER_MINUTE, "wrong keys from one address")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith(f"{PREFIX}/"):
            await self._app(scope, receive, send)
            return
        request = Request(scope, receive)
        try:
            request.state.caller = await self._admit(request)
            if scope["path"].rstrip("/") not in BULK_PATHS:
                receive = _replaying(await _small_json(request), receive)
        except problems.REFUSALS as error:
            await problems.refusal(error)(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    async def _admit(self, request: Request) -> Caller:
        """The key is looked up first, so a neighbour's wrong keys never shut out a right one."""
        credentials = await bearer(request)
        try:
            caller = await run_in_threadpool(identify, request.app.state.database, credentials)
        except HTTPException:
            if credentials:
                self._failures.count(request.client.host if request.client else "")
            raise
        self._requests.count(digest(credentials.credentials if credentials else ""))
        return caller


async def _small_json(request: Request) -> bytes:
    body = await read_body(request, SMALL_BODY_MAX_BYTES)
    if body:
        try:
            load_json(body)  # for its limit on nesting
        except ReadingError as error:
            raise InputError(str(error)) from None
    return body


def _replaying(body: bytes, receive: Receive) -> Receive:
    waiting: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay
