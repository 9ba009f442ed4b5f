"""A port with only /healthz, /readyz and /metrics, for a process that serves no API."""

import json
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from ipaddress import ip_address
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from heatbound.errors import HeatboundError, InputError
from heatbound.operations.metrics import KEY_VARIABLE, has_metrics_key, is_metrics_key

_log = logging.getLogger(__name__)

# Gives the cause for which the process is not ready, if there is one.
Hindrance = Callable[[], str | None]


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, host: str, port: int, hindrance: Hindrance) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.hindrance = hindrance
        self.needs_key = not ip_address(self.socket.getsockname()[0]).is_loopback

    def handle_error(self, request: Any, client_address: Any) -> None:
        _log.debug("a status request failed", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        match self.path.partition("?")[0]:
            case "/healthz":
                self._send_json(HTTPStatus.OK, {"status": "alive"})
            case "/readyz" if cause := self.server.hindrance():
                self._refuse(HTTPStatus.SERVICE_UNAVAILABLE, cause)
            case "/readyz":
                self._send_json(HTTPStatus.OK, {"status": "ready"})
            case "/metrics" if self.server.needs_key and not self._has_key():
                self._refuse(HTTPStatus.UNAUTHORIZED, f"send Authorization: Bearer {KEY_VARIABLE}")
            case "/metrics":
                self._send(HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest())
            case _:
                self._refuse(HTTPStatus.NOT_FOUND, "this port has /healthz, /readyz and /metrics")

    def log_message(self, format: str, *args: Any) -> None:
        pass  # the default writes each request line to standard error

    def _has_key(self) -> bool:
        scheme, _, key = self.headers.get("Authorization", "").partition(" ")
        return scheme.lower() == "bearer" and is_metrics_key(key)

    def _refuse(self, status: HTTPStatus, detail: str) -> None:
        body = {"type": "about:blank", "title": status.phrase, "status": status, "detail": detail}
        self._send(status, "application/problem+json", json.dumps(body).encode())

    def _send_json(self, status: HTTPStatus, body: dict[str, str]) -> None:
        self._send(status, "application/json", json.dumps(body).encode())

    def _send(self, status: HTTPStatus, media_type: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", media_type)
        self.send_header("Content-Length", str(len(body)))
        if status == HTTPStatus.UNAUTHORIZED:
            self.send_header("WWW-Authenticate", "Bearer")
        self.end_headers()
        self.wfile.write(body)


@contextmanager
def serving_status(host: str, port: int, hindrance: Hindrance) -> Iterator[None]:
    try:
        server = _Server(host, port, hindrance)
    except OSError as error:
        raise HeatboundError(
            f"HEATBOUND_STATUS_PORT: cannot listen on {host}:{port}: {error.strerror or error}"
        ) from None
    with server:
        if server.needs_key and not has_metrics_key():
            raise InputError(f"set {KEY_VARIABLE}, since HEATBOUND_STATUS_HOST is beyond loopback")
        threading.Thread(target=server.serve_forever, args=[0.1], name="status").start()
        try:
            yield
        finally:
            server.shutdown()
