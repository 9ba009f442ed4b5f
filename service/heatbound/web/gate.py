"""What every request passes: the session, the size limits, the CSRF checks and the headers."""

import hmac
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Annotated

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heatbound.errors import ForbiddenError, TooLargeError
from heatbound.operations import sessions
from heatbound.operations.access import READERS, Role
from heatbound.operations.overview import outline
from heatbound.web import cookies
from heatbound.web.visit import Visit

FORM_MAX_BYTES = 2**20
UPLOAD_MAX_BYTES = 64 * 2**20
_FIELDS_MAX = 5000
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class SignedOutError(Exception):
    """The page needs a session, and the request has none."""


class BodyLimit:
    """Stops reading a body at its limit."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            _check_size(scope, received)
            return message

        await self._app(scope, receive_within_limit, send)


def _check_size(scope: Scope, size: int) -> None:
    """Only a user who is signed in may send a file."""
    is_multipart = Headers(scope=scope).get("content-type", "").startswith("multipart/")
    is_upload = is_multipart and "visit" in scope and scope["visit"].user
    limit = UPLOAD_MAX_BYTES if is_upload else FORM_MAX_BYTES
    if size > limit:
        raise TooLargeError(
            f"what was sent is larger than {limit // 2**20} MiB; nothing was stored"
        )


def gate(area: str, *, is_public: bool = False) -> Callable[[Request], AsyncIterator[None]]:
    async def check(request: Request) -> AsyncIterator[None]:
        visit = Visit.of(request)
        visit.area = area
        if not is_public:
            await run_in_threadpool(identify, visit)
            if not visit.user:
                raise SignedOutError
            visit.user.require_role(*READERS)
        if request.method == "GET":
            yield
            return
        _check_origin(visit)
        async with request.form(max_fields=_FIELDS_MAX) as visit.form:
            token = visit.text("csrf").encode(errors="replace")
            if not hmac.compare_digest(token, visit.csrf_token.encode()):
                raise ForbiddenError(
                    visit._("This form has expired. Go back, reload the page and send it again")
                )
            yield

    return check


def identify(visit: Visit) -> None:
    database, secret = visit.request.app.state.database, cookies.read(visit.request, "session")
    if secret and (user := sessions.caller_of(database, secret)):
        live = [control.station_id for control in visit.demo.leak_controls()] if visit.demo else []
        visit.admit(user, secret, outline(database.limited_to(user.stations), live))


def _check_origin(visit: Visit) -> None:
    headers = visit.request.headers
    if site := headers.get("sec-fetch-site"):
        is_own = site in ("same-origin", "none")
    else:  # browsers send Sec-Fetch-Site only over https and to loopback
        origin = headers.get("origin")
        is_own = origin is None or origin.partition("://")[2] == headers.get("host")
    if not is_own:
        raise ForbiddenError(visit._("This form was sent from another site"))


def _visit_by(*roles: Role) -> Callable[[Request], Awaitable[Visit]]:
    async def permitted(request: Request) -> Visit:
        visit = Visit.of(request)
        if roles:
            visit.caller.require_role(*roles)
        return visit

    return permitted


Guest = Annotated[Visit, Depends(_visit_by())]
Reader = Annotated[Visit, Depends(_visit_by(*READERS))]
Dispatcher = Annotated[Visit, Depends(_visit_by("dispatcher"))]
Biller = Annotated[Visit, Depends(_visit_by("billing"))]
Admin = Annotated[Visit, Depends(_visit_by("admin"))]
