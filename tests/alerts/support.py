"""What the tests of alerts share."""

import json
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.site import START, record

HOUR = timedelta(hours=1)


def this_hour():
    """The hour that is now running, counted as `record` counts them."""
    return (datetime.now(UTC) - START) // HOUR


def leaking(hour, hours=1, percent=5, **fields):
    return record(hour, hours, return_mass_t=hours * (10 - percent / 10), **fields)


def span(alert):
    """Its kind, and the hours at which it started, was detected and ended."""
    times = (alert[name] for name in ("started", "detected", "ended"))
    return alert["kind"], *(t and (datetime.fromisoformat(t) - START) / HOUR for t in times)


def spans(site, **parameters):
    return [span(alert) for alert in site.alerts(**parameters) if not alert["withdrawn"]]


def essence(site):
    """What must not depend on how the data arrived."""
    standing = [alert for alert in site.alerts(limit=1000) if not alert["withdrawn"]]
    return sorted(((span(a), a["evidence"]) for a in standing), key=lambda each: each[0][:2])


@contextmanager
def receiver():
    """A webhook on loopback. It answers with its `status`, once its `gate` is open."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body, status = self.rfile.read(int(self.headers["Content-Length"])), server.status
            server.requests.append((self.headers, body))
            if not server.gate.is_set():
                server.gate.wait()
                return
            if status == 200:
                server.taken.append(json.loads(body))
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.status, server.requests, server.taken, server.gate = 200, [], [], threading.Event()
    server.gate.set()
    server.url = f"http://127.0.0.1:{server.server_port}/hook"
    server.events = lambda: [
        (item["alert"]["kind"], item["event"]) for body in server.taken for item in body["events"]
    ]
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.gate.set()
        server.shutdown()
        server.server_close()
