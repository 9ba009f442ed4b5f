from datetime import timedelta

import pytest

from heatbound.errors import ConflictError
from heatbound.operations import sessions, users
from tests.support.dashboard import PASSWORD, Dashboard, FakeDemo


def sign_in(client, name, password=PASSWORD, status=200, address="/sign-in"):
    return client.submit(client.page(address), "sign-in", status, name=name, password=password)


def is_signed_in(client):
    return client.get("/account").url.path == "/account"


def test_signing_in_leads_to_the_page_that_was_asked_for_and_signing_out_ends_the_session(site):
    web = Dashboard(site)
    client = web.guest()
    page = sign_in(client, web.user("viewer"), address="/stations/block?unit=Gcal&lang=ru")
    assert page.url.path == "/stations/block"
    assert dict(page.url.params) == {"unit": "Gcal", "lang": "ru"}
    copied = web.guest(cookies=dict(client.cookies))
    assert is_signed_in(copied)
    assert "Вы вышли из системы" in client.submit(page, "sign-out").text
    assert not is_signed_in(client) and not is_signed_in(copied)


def test_a_wrong_name_and_a_wrong_password_get_the_same_answer(web):
    name = web.user()
    for typed, password in (
        (name, "wrong"),
        ("nobody", PASSWORD),
        ("\0", ""),
        (name, f"{PASSWORD} "),
    ):
        page = sign_in(web.guest(), typed, password, 422)
        assert "The name or the password is wrong" in page.text
        assert page.forms["sign-in"][1]["name"] == typed and PASSWORD not in page.html


@pytest.mark.parametrize("wanted", ["//else.example", "https://else.example", "/\\x", "/\t/x"])
def test_next_leads_only_to_this_server(web, wanted):
    client = web.guest()
    page = client.page("/sign-in", next=wanted)
    page = client.submit(page, "sign-in", name=web.user(), password=PASSWORD)
    assert (page.url.host, page.url.path) == ("testserver", "/")


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_cookie_is_kept_from_scripts_and_from_plain_http(web, scheme):
    page = sign_in(web.guest(base_url=f"{scheme}://testserver"), web.user())
    cookie = page.answer.history[0].headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie
    assert ("Secure" in cookie) == cookie.startswith("__Host-") == (scheme == "https")


def test_five_wrong_passwords_make_that_address_wait_but_not_another(site):
    web = Dashboard(site)
    name, client = web.user(), web.guest()
    for _ in range(5):
        sign_in(client, name, "wrong", 422)
    page = sign_in(client, name, status=429, address="/sign-in?lang=ru")
    assert "Повторите через 15 минут" in page.text
    assert 800 < int(page.answer.headers["retry-after"]) <= 900
    assert sign_in(web.guest(client=("192.0.2.7", 1)), name).url.path == "/"
    users.set_password(site.database, name, PASSWORD, actor="test")
    assert sign_in(client, name).url.path == "/"


def test_a_disabled_user_is_signed_out_and_cannot_return_until_enabled(web):
    name, client = web.user("viewer"), web.guest()
    sign_in(client, name)
    users.set_enabled(web.database, name, False, actor="test")
    assert not is_signed_in(client)
    sign_in(client, name, status=422)
    users.set_enabled(web.database, name, True, actor="test")
    assert not is_signed_in(client)
    assert sign_in(client, name).url.path == "/"


def test_new_rights_hold_at_once_and_the_last_admin_stays(web):
    name, client = web.user("admin"), web.guest()
    assert "Settings" in sign_in(client, name).text
    with pytest.raises(ConflictError, match="only admin"):
        users.set_rights(web.database, name, "viewer", None, actor="test")
    web.user("admin")
    users.set_rights(web.database, name, "viewer", ["block"], actor="test")
    assert "Role Viewer Stations block" in client.page("/account").text


def test_a_session_expires(web, monkeypatch):
    monkeypatch.setattr(sessions, "SESSION_LENGTH", timedelta(seconds=-1))
    assert not is_signed_in(web.client())


def test_changing_the_password_needs_the_present_one_and_signs_out_other_devices(web):
    name, client, other = web.user("viewer"), web.guest(), web.guest()
    sign_in(client, name), sign_in(other, name)
    page, new = client.page("/account"), "a new pass phrase"
    for fields, cause in (
        ({"current": "wrong", "new": new, "again": new}, "not your present password"),
        ({"current": PASSWORD, "new": new, "again": "other"}, "new passwords differ"),
        ({"current": PASSWORD, "new": "short", "again": "short"}, "10 to 200 characters"),
    ):
        assert cause in client.submit(page, "password", 422, **fields).text
    assert is_signed_in(other)
    changed = client.submit(page, "password", current=PASSWORD, new=new, again=new)
    assert "Your password is changed" in changed.text
    assert is_signed_in(client) and not is_signed_in(other)
    sign_in(other, name, status=422)
    assert sign_in(other, name, new).url.path == "/"


def test_with_no_users_the_page_says_how_to_make_one(web):
    assert "heatbound user create NAME --role admin" in web.guest().page("/").text
    web.user()
    assert "user create" not in web.guest().page("/").text


def test_a_token_signs_in_only_to_a_demo(lite):
    real, demo = Dashboard(lite), Dashboard(lite, FakeDemo("block"))
    real.user(name="demo")
    for web, token, path in ((real, "let-me-in", "/sign-in"), (demo, "é", "/sign-in")):
        assert web.guest().page("/sign-in", token=token).url.path == path
    page = demo.guest().page("/sign-in?token=let-me-in")
    assert page.url.path == "/" and "token" not in str(page.url)
    assert "This town is simulated" in page.text
