import re
from datetime import UTC, datetime, timedelta

import pytest
from fastapi.testclient import TestClient

from heatbound.operations.keys import list_keys
from heatbound.operations.users import list_users
from tests.support.dashboard import PASSWORD
from tests.support.site import station
from tests.web.test_data import invalid_field

NAME = "<script>/Аня"


@pytest.fixture
def admin(web):
    web.site.apply(station(), station("other"))
    return web.client()


def signs_in(web, password):
    guest = web.guest()
    (action, fields), *_ = (f for f in guest.page("/sign-in").forms.values() if "name" in f[1])
    sent = fields | {"name": NAME, "password": password}
    return guest.post(action, data=sent, follow_redirects=False).status_code == 303


def test_a_user_is_added_limited_given_a_password_and_disabled(web, admin):
    users = admin.page("/settings/users")
    listed = admin.submit(users, "user", name=NAME, password=PASSWORD, role="billing")
    assert "<script>" not in listed.html
    assert signs_in(web, PASSWORD)
    assert invalid_field(admin.submit(users, "user", 409, name=NAME, password=PASSWORD)) == "name"

    page = admin.page("/settings/user", name=NAME)
    admin.submit(page, "rights", role="viewer", reach="some", stations=["other"])
    assert "have changed since" in admin.submit(page, "rights", 409, role="dispatcher").text
    (user,) = (user for user in list_users(web.database) if user.name == NAME)
    assert (user.role, user.stations) == ("viewer", {"other"})
    admin.submit(page, "password", password=" spaces count too ")
    assert signs_in(web, " spaces count too ")
    admin.submit(page, "enabled")
    assert not signs_in(web, " spaces count too ")
    log = admin.page("/settings/changes", q="Аня").text
    assert all(told in log for told in ("Created: Billing · All stations", "Viewer · other"))


def test_a_refused_user_keeps_the_name_but_not_the_password(admin):
    cases = [
        ({"password": "short"}, "10 to 200 characters"),
        ({"reach": "some"}, "at least one station"),
        ({"reach": "some", "stations": "nowhere"}, 'no station "nowhere"'),
        ({"reach": "some", "stations": "block", "role": "admin"}, "cannot be limited"),
        ({"role": "ingest"}, "Choose one"),
    ]
    for fields, cause in cases:
        sent = {"name": NAME, "password": PASSWORD} | fields
        page = admin.submit(admin.page("/settings/users"), "user", 422, **sent)
        assert cause in page.text
        assert page.forms["user"][1]["name"] == NAME
        assert PASSWORD not in page.html


def test_the_only_admin_stays(web, admin):
    page = admin.page("/settings/user", name=list_users(web.database)[0].name)
    assert "only admin" in admin.submit(page, "enabled", 409).text
    assert "only admin" in admin.submit(page, "rights", 409, role="viewer").text


def test_a_key_is_shown_once_works_and_is_revoked(web, admin):
    form, day = admin.page("/settings/keys"), datetime.now(UTC).date() + timedelta(days=30)
    fields = {"name": NAME, "reach": "some", "stations": "block", "expires": str(day)}
    past = admin.submit(form, "key", 422, **fields | {"expires": "2020-01-01"})
    assert invalid_field(past) == "expires"
    shown = admin.submit(form, "key", **fields)
    secret = re.search(r"hb_[\w-]{40,}", shown.text)[0]
    assert not shown.answer.history
    assert secret not in f"{shown.url} {shown.answer.headers} {admin.cookies}"
    assert shown.answer.headers["cache-control"] == "no-store"
    assert invalid_field(admin.submit(form, "key", 409, **fields)) == "name"
    (key,) = (key for key in list_keys(web.database) if key.name == NAME)
    assert f"{key.expires_at:%F %R}" == f"{day - timedelta(days=1)} 21:00"  # midnight in Moscow

    api = TestClient(web.site.app, headers={"Authorization": f"Bearer {secret}"})
    assert [item["id"] for item in api.get("/v1/stations").json()["items"]] == ["block"]
    listed = admin.page("/settings/keys")
    assert secret not in listed.html + admin.page("/settings/changes").html
    admin.submit(listed, "revoke-1")
    assert api.get("/v1/stations").status_code == 401
