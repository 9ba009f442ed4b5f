import gc
import shutil
from contextlib import ExitStack

import pytest
from argon2 import PasswordHasher

from heatbound.operations import sessions, users
from heatbound.runtime import application
from tests.support import site
from tests.support.dashboard import Dashboard, Watched, serving

_ROUTERS = {}
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(autouse=True)
def _quick_hashes(monkeypatch):
    quick = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
    for module in (users, sessions):
        monkeypatch.setattr(module, "HASHER", quick)


def _sharing_routes(create):
    def created(*arguments, **options):
        app = create(*arguments, **options)
        app.router = _ROUTERS.setdefault(create, app.router)
        return app

    return created


@pytest.fixture(scope="module", autouse=True)
def _cheap_applications():
    """Each application has its own state, but FastAPI prepares the routes only once."""
    with pytest.MonkeyPatch.context() as patch:
        for module, name in ((site, "create_app"), (application, "create_dashboard")):
            patch.setattr(module, name, _sharing_routes(getattr(module, name)))
        yield


@pytest.fixture(scope="module", autouse=True)
def _rare_collections():
    """The collector's passes over what is imported would take a quarter of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    yield
    gc.set_threshold(*usual)


@pytest.fixture
def web(lite):
    """The dashboard of `lite`."""
    return Dashboard(lite)


@pytest.fixture(scope="module")
def chromium():
    # Not for the session: Playwright keeps an event loop running, which other tests would meet.
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium):
    """Opens a dashboard in Chromium. A console error or an outside request fails the test."""
    pages = []
    with ExitStack() as stack:

        def open_page(dashboard, role="admin", stations=None, **options):
            address = stack.enter_context(serving(dashboard.app))
            context = chromium.new_context(base_url=address, **options)
            stack.callback(context.close)
            context.set_default_timeout(60_000)
            if role:
                name, secret = dashboard.cookie(role, stations)
                context.add_cookies([{"name": name, "value": secret, "url": address}])
            pages.append(Watched(context.new_page(), address))
            return pages[-1].page

        yield open_page
    assert [problem for page in pages for problem in page.problems] == []
