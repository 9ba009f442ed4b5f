"""The dashboard as a browser uses it: pages, their forms, and a real server for Chromium."""

import json
import re
import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from html.parser import HTMLParser
from itertools import count

import uvicorn
from fastapi.testclient import TestClient

from heatbound.operations.access import digest
from heatbound.operations.sessions import open_session
from heatbound.operations.users import create_user
from heatbound.runtime.application import create_application
from heatbound.runtime.service import listen
from heatbound.web.demo import LeakControl
from tests.support.site import START
from tests.support.waiting import wait_for

PASSWORD = "correct horse battery"
_numbers = count(1)


class Dashboard:
    def __init__(self, site, demo=None):
        self.site, self.database, self.demo = site, site.database, demo
        self.app = create_application(site.database, demo=demo)

    def user(self, role="admin", stations=None, name=None):
        name = name or f"{role}{next(_numbers)}"
        create_user(self.database, name, PASSWORD, role, stations=stations, actor="test")
        return name

    def cookie(self, role, stations=None):
        name = "heatbound-demo-session" if self.demo else "heatbound-session"
        return name, open_session(self.database, self.user(role, stations))

    def guest(self, **options):
        return Client(self.app, **options)

    def client(self, role="admin", stations=None, **options):
        """Signed in as a new user."""
        client, (name, secret) = self.guest(**options), self.cookie(role, stations)
        client.cookies.set(name, secret, domain="testserver.local")
        client.csrf = digest(f"csrf {secret}")
        return client


class Client(TestClient):
    def page(self, address, status=200, **parameters):
        answer = self.get(address, params=parameters or None)
        assert answer.status_code == status, Page(answer).text
        return Page(answer)

    def submit(self, page, form, /, status=200, files=None, **fields):
        """Sends a page's form with its defaults and these fields, and follows the redirect."""
        action, defaults = page.forms[form]
        answer = self.post(action, data=defaults | fields, files=files)
        assert answer.status_code == status, Page(answer).text
        return Page(answer)


class Page(HTMLParser):
    """`text` is what a user reads, `links` the addresses, `forms` id → (action, defaults)."""

    def __init__(self, answer):
        super().__init__()
        self.answer, self.html, self.url = answer, answer.text, answer.url
        self.links, self.forms, self.elements = [], {}, []
        self._words, self._fields, self._control = [], {}, None
        self.feed(answer.text)
        self.text = re.sub(r"\s+", " ", "".join(self._words))

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.elements.append((tag, given))
        if tag not in ("span", "a", "strong", "time", "code"):
            self._words.append(" ")
        if tag == "a":
            self.links.append(given["href"])
        elif tag == "form":
            self._fields = {}
            self.forms[given.get("id")] = given["action"], self._fields
        elif tag == "input" and "name" in given:
            kind = given.get("type")
            if kind != "file" and (kind not in ("checkbox", "radio") or "checked" in given):
                self._fields[given["name"]] = given.get("value", "")
        elif tag in ("select", "textarea"):
            self._control = tag, given.get("name")
        elif tag == "option" and (name := self._control and self._control[1]):
            is_chosen = "selected" in given or name not in self._fields
            self._fields |= {name: given.get("value", "")} if is_chosen else {}

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self._control = None

    def handle_data(self, data):
        self._words.append(data)
        if self._control and self._control[0] == "textarea":
            self._fields[self._control[1]] = data


@contextmanager
def serving(app, port=0):
    """Yields the address."""
    with listen("127.0.0.1", port) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=2))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            wait_for(lambda: server.started)
            yield address
        finally:
            server.should_exit = True
            thread.join()


class Watched:
    """Collects a Chromium page's errors. `page.tolerated` lists the texts that a test expects."""

    def __init__(self, page, address):
        self.page, self._seen = page, []
        page.tolerated = []
        page.on("pageerror", lambda error: self._seen.append(f"script: {error}"))
        page.on("console", lambda said: said.type == "error" and self._seen.append(said.text))
        page.on(
            "request",
            lambda request: (
                request.url.startswith(f"{address}/")
                or self._seen.append(f"outside request: {request.url}")
            ),
        )

    @property
    def problems(self):
        return [text for text in self._seen if not any(t in text for t in self.page.tolerated)]


def yesterday():
    """The first hour of yesterday in Moscow, as `record` counts hours."""
    return ((datetime.now(UTC) - START).days - 1) * 24


def chart(page, name):
    """A chart's traces by name; the clear columns with the figures and links have the name ""."""
    (text,) = (
        given["data-chart"] for _, given in page.elements if given.get("id") == f"chart-{name}"
    )
    spec = json.loads(text)
    return {trace["name"]: trace for trace in spec["data"]} | {"layout": spec["layout"]}


class FakeDemo:
    token, user = "let-me-in", "demo"

    def __init__(self, *stations):
        self.leaking = dict.fromkeys(stations, False)

    def leak_controls(self):
        return [LeakControl(station, is_on, 10) for station, is_on in self.leaking.items()]

    def set_leak(self, station_id, is_leaking):
        self.leaking[station_id] = is_leaking
