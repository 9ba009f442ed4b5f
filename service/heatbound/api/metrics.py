"""The route that Prometheus reads, and the counting of requests."""

import asyncio
import logging
from time import perf_counter

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from heatbound.api.access import Credentials, OpenDb, identify
from heatbound.api.gate import PREFIX
from heatbound.operations.access import READERS
from heatbound.operations.metrics import HTTP_REQUESTS, HTTP_SECONDS, is_metrics_key

_log = logging.getLogger("heatbound.http")

# A proxy on this host would otherwise make every stranger local.
_FORWARDING = ("forwarded", "x-forwarded-for", "x-forwarded-proto", "x-real-ip")
_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))

router = APIRouter(tags=["health"])


@router.get("/metrics", response_class=Response)
async def get_metrics(request: Request, database: OpenDb, credentials: Credentials) -> Response:
    """Prometheus metrics. They need a key only where the server listens beyond loopback.

    That is a key that may read every station, or the value of HEATBOUND_METRICS_KEY.
    """
    state = request.app.state
    is_local = state.is_loopback_only and not any(name in request.headers for name in _FORWARDING)
    if not (is_local or (credentials and is_metrics_key(credentials.credentials))):
        caller = await run_in_threadpool(identify, database, credentials)
        caller.require_role(*READERS)
        caller.require_every_station()
    # Not in the routes' own threads, which may all be waiting for a hung database.
    installation = await asyncio.to_thread(generate_latest, state.installation_metrics)
    return Response(generate_latest() + installation, media_type=CONTENT_TYPE_LATEST)


class CountRequests:
    """By the route's pattern, never by the path: that is the caller's text, and may be secret."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began_s, status = perf_counter(), 500

        async def noting_status(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
            await send(message)

        try:
            await self._app(scope, receive, noting_status)
        finally:
            taken_s, route = perf_counter() - began_s, _route_of(scope)
            method = scope["method"] if scope["method"] in _METHODS else "other"
            HTTP_REQUESTS.labels(method, route, status).inc()
            HTTP_SECONDS.labels(route).observe(taken_s)
            _log.debug("%s %s %d in %.3f s", method, route, status, taken_s)


def _route_of(scope: Scope) -> str:
    pattern: str | None = getattr(scope.get("route"), "path", None)
    if pattern and scope["path"].startswith(f"{PREFIX}/"):
        return PREFIX + pattern.removeprefix(PREFIX)  # FastAPI may leave a router's prefix out
    return pattern or "other"
