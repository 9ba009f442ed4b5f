import re
from pathlib import Path

import pytest

from heatbound.errors import UnavailableError
from heatbound.store.database import Database
from heatbound.web import gate
from heatbound.web.pages import overview
from tests.support.dashboard import Page
from tests.web.catalogues import WEB


def test_the_apis_paths_go_to_the_api_and_the_rest_are_pages(web):
    client = web.client()
    assert client.get("/healthz").json() == {"status": "alive"}
    assert client.get("/v1/stations").status_code == 401  # a session is no key
    assert not any("sign-in" in path for path in client.get("/openapi.json").json()["paths"])
    for asset in re.findall(r'(?:src|href)="(/[^"]+)"', client.get("/docs").text):
        assert client.get(asset).status_code == 200
    assert "Страница не найдена" in client.page("/v1x?lang=ru", 404).text


def test_no_template_has_inline_script_or_style():
    inline = re.compile(r"<style|\sstyle=|\son[a-z]+=\"|<script(?![^>]*\bsrc=)|javascript:")
    templates = list(WEB.glob("templates/**/*.html"))
    assert templates and [path for path in templates if inline.search(path.read_text())] == []


def test_links_carry_the_language_the_unit_and_the_time_zone(web):
    page = web.client().page("/stations/block?unit=MWh&tz=Asia/Omsk&lang=ru")
    own = [link for link in page.links if link.startswith("/") and "lang=en" not in link]
    assert len(own) > 10
    assert all("lang=ru" in link and "unit=MWh" in link for link in own)
    assert all("tz=Asia/Omsk" in link for link in own)


def test_the_browsers_language_is_the_default_and_unknown_choices_fall_back(web):
    client = web.client(headers={"Accept-Language": "ru-RU,ru;q=0.9"})
    assert "Обзор" in client.page("/?lang=xx&unit=BTU&tz=../x").text
    assert "Overview" in client.page("/?lang=en").text


@pytest.mark.parametrize(
    "headers",
    [
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Origin": "http://testserver"},
        {"Origin": "http://testserver.example"},
        {"Origin": "null"},
    ],
)
def test_a_form_from_another_site_is_refused_even_with_its_token(web, headers):
    client = web.client()
    answer = client.post("/sign-out", data={"csrf": client.csrf}, headers=headers)
    assert answer.status_code == 403 and "another site" in answer.text
    own = {"Origin": "http://testserver"}
    assert client.post("/sign-out", data={"csrf": client.csrf}, headers=own).url.path == "/sign-in"


def test_forms_and_uploads_have_size_limits(web, monkeypatch):
    monkeypatch.setattr(gate, "FORM_MAX_BYTES", 2**20 // 2)
    monkeypatch.setattr(gate, "UPLOAD_MAX_BYTES", 2**21)
    client = web.client()
    token = {"csrf": client.csrf}
    small, large = ({"file": ("a.csv", b"x" * size)} for size in (2**20, 2**21))
    assert client.post("/sign-out", data=token | {"text": "x" * 600_000}).status_code == 413
    assert web.guest().post("/sign-in", files=small).status_code == 413
    answer = client.post("/sign-out?lang=ru", data=token, files=large)
    assert answer.status_code == 413 and "больше 2 МиБ" in answer.text
    assert client.post("/sign-out", data=token, files=small).status_code == 200


def test_a_database_outage_is_a_page_that_comes_back_by_itself(web, monkeypatch):
    client = web.client()

    def away(_):
        raise UnavailableError("cannot use PostgreSQL at db.internal:5432/heat")

    monkeypatch.setattr(Database, "read", away)
    page = client.page("/?lang=ru", 503)
    assert "База данных не отвечает" in page.text and "db.internal" not in page.html
    assert page.answer.headers["retry-after"] == page.answer.headers["refresh"] == "5"


def test_an_unexpected_error_is_a_page_with_no_details(web, monkeypatch):
    monkeypatch.setattr(overview, "survey", lambda _: 1 / 0)
    answer = web.client(raise_server_exceptions=False).get("/")
    assert answer.status_code == 500 and "Something went wrong" in Page(answer).text
    assert "division" not in answer.text and "content-security-policy" in answer.headers


def test_plotly_comes_from_its_package_compressed_and_cached(web):
    import plotly

    client = web.guest()
    (address,) = (e["data-plotly"] for tag, e in client.page("/sign-in").elements if tag == "body")
    answer = client.get(address)
    assert (
        answer.content == (Path(plotly.__file__).parent / "package_data/plotly.min.js").read_bytes()
    )
    assert answer.headers["content-encoding"] == "gzip"
    assert "immutable" in answer.headers["cache-control"]
    assert client.get("/static/base.css?v=old").headers["cache-control"] == "no-cache"
    assert client.get("/static/app.py").status_code == 404
