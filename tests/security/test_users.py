import io
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest
from argon2 import PasswordHasher, profiles

from heatbound.errors import ConflictError, TooManyError
from heatbound.operations import sessions, users
from heatbound.store.database import Database
from tests.support.site import station

PASSWORD = "correct horse battery"


@pytest.fixture
def ann(site, monkeypatch):
    """The database, with a user whose password is quick to check."""
    cheap = PasswordHasher.from_parameters(profiles.CHEAPEST)
    monkeypatch.setattr(users, "HASHER", cheap)
    monkeypatch.setattr(sessions, "_decoy", lambda: cheap.hash("decoy"))
    users.create_user(site.database, "ann", PASSWORD, "viewer", stations=["block"], actor="test")
    return site.database


def test_a_session_follows_its_users_rights_and_ends_when_it_should(ann, monkeypatch):
    def sign_in(password=PASSWORD):
        return sessions.sign_in(ann, "ann", password, "192.0.2.1")

    secret = sign_in()
    assert sessions.caller_of(ann, secret).stations == {"block"}
    users.set_rights(ann, "ann", "billing", None, actor="test")
    assert sessions.caller_of(ann, secret).role == "billing"
    users.set_enabled(ann, "ann", False, actor="test")
    assert (sign_in(), sessions.caller_of(ann, secret)) == (None, None)
    users.set_enabled(ann, "ann", True, actor="test")
    assert sessions.caller_of(ann, secret) is None
    first, second = sign_in(), sign_in()
    sessions.sign_out(ann, first)
    assert [bool(sessions.caller_of(ann, each)) for each in (first, second)] == [False, True]
    users.set_password(ann, "ann", "another password", actor="test")
    assert (sign_in(), sessions.caller_of(ann, second)) == (None, None)
    monkeypatch.setattr(sessions, "SESSION_LENGTH", timedelta())
    assert sessions.caller_of(ann, sign_in("another password")) is None


@pytest.mark.parametrize("name", ["ann", "nobody", "a\x00b"])
def test_wrong_passwords_hold_back_their_address_and_no_other(ann, name):
    for _ in range(5):
        assert sessions.sign_in(ann, name, "wrong \ud800", "192.0.2.1") is None
    with pytest.raises(TooManyError) as refusal:
        sessions.sign_in(ann, name, PASSWORD, "192.0.2.1")
    assert 800 < refusal.value.wait_s <= 900
    assert sessions.sign_in(ann, "ann", PASSWORD, "192.0.2.2")


def test_one_address_cannot_try_many_names_nor_many_addresses_one_name(ann):
    for number in range(30):
        sessions.sign_in(ann, f"name {number}", "wrong", "192.0.2.1")
    with pytest.raises(TooManyError):
        sessions.sign_in(ann, "another", "wrong", "192.0.2.1")
    for number in range(50):
        sessions.sign_in(ann, "ann", "wrong", f"198.51.100.{number}")
    with pytest.raises(TooManyError):
        sessions.sign_in(ann, "ann", "wrong", "192.0.2.2")
    users.set_password(ann, "ann", PASSWORD, actor="test")
    assert sessions.sign_in(ann, "ann", PASSWORD, "192.0.2.2")


def test_the_last_admin_stays(ann):
    users.set_rights(ann, "ann", "admin", None, actor="test")
    with pytest.raises(ConflictError, match="only admin"):
        users.set_enabled(ann, "ann", False, actor="test")
    with pytest.raises(ConflictError, match="only admin"):
        users.set_rights(ann, "ann", "viewer", None, actor="test")
    assert [(u.role, u.disabled_at) for u in users.list_users(ann)] == [("admin", None)]


@pytest.fixture
def user(heatbound, monkeypatch):
    def run(*arguments, typed="", ok=True):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        return heatbound("user", *arguments, ok=ok)

    heatbound.apply(station())
    run("create", "ann", "--role", "viewer", "--station", "block", typed=f"{PASSWORD}\r\n")
    return run


def test_the_user_commands(user):
    def listed():
        name, role, state, _, stations = user("list").out.splitlines()[1].split()
        return name, role, state, stations

    assert "already" in user("create", "ann", "--role", "admin", typed=PASSWORD, ok=False).err
    assert "10 to 200" in user("password", "ann", typed="", ok=False).err
    user("rights", "ann", "--role", "billing")
    user("disable", "ann")
    assert listed() == ("ann", "billing", "disabled", "block")
    user("rights", "ann", "--role", "viewer", "--all-stations")
    user("enable", "ann")
    assert listed() == ("ann", "viewer", "enabled", "all")


def test_no_key_password_or_session_is_written_to_disk(user, heatbound):
    key, folder = heatbound.key("admin"), Path("heatbound-data")
    with closing(Database.open(None, folder, create=False)) as database:
        session = sessions.sign_in(database, "ann", PASSWORD, "192.0.2.1")
        stored = b"".join(file.read_bytes() for file in folder.iterdir())
    assert b"$argon2id$" in stored
    assert [secret for secret in (key, PASSWORD, session) if secret.encode() in stored] == []
