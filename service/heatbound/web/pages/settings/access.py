"""Users and keys. A name may hold any character, so it goes in the query, not in the path."""

import re
from datetime import date, datetime, time
from typing import get_args

from fastapi import APIRouter, Response

from heatbound.errors import ConflictError, HeatboundError, InputError, NotFoundError
from heatbound.operations import keys, users
from heatbound.operations.access import Kind, Role, checked_name, digest
from heatbound.operations.directory import search_stations
from heatbound.operations.users import PASSWORD_CHARACTERS, UserRole
from heatbound.store.users import User
from heatbound.web.forms import REFUSALS, FieldError
from heatbound.web.gate import Admin
from heatbound.web.pages.settings.review import render
from heatbound.web.visit import Visit
from heatbound_collectors.parsing import LATEST, quote

router = APIRouter()

_USER_ROLES: tuple[UserRole, ...] = get_args(UserRole)[::-1]
_KEY_ROLES: tuple[Role, ...] = get_args(Role)[::-1]
_STATIONS_TICKED_MAX = 200


def _render(visit: Visit, template: str, /, **values: object) -> Response:
    """Among many stations, a limit is typed rather than ticked."""
    is_few = visit.outline.stations <= _STATIONS_TICKED_MAX
    stations = [station for station, _ in search_stations(visit.database, "")] if is_few else None
    return render(visit, template, stations=stations, shortest=PASSWORD_CHARACTERS[0], **values)


@router.get("/users")
def user_list(visit: Admin) -> Response:
    return _render(visit, "users", users=users.list_users(visit.database), roles=_USER_ROLES)


@router.post("/users")
def create_user(visit: Admin) -> Response:
    try:
        name, role = _name(visit, "user"), visit.picked("role", _USER_ROLES)
        password, stations = _password(visit), _stations(visit, role)
        actor = visit.caller.actor
        users.create_user(visit.database, name, password, role, stations=stations, actor=actor)
    except REFUSALS as error:
        return user_list(_refused(visit, error, "name"))
    return visit.redirect(visit.url("/settings/users"), visit._("The user is added."))


@router.get("/user")
def user(visit: Admin) -> Response:
    found = _user_named(visit, visit.query.get("name", ""))
    return _render(visit, "user", user=found, shown=_rights_of(found), roles=_USER_ROLES)


def _user_named(visit: Visit, name: str) -> User:
    for found in users.list_users(visit.database):
        if found.name == name:
            return found
    raise NotFoundError(f"there is no user {quote(name)}")


def _rights_of(user: User) -> str:
    return digest(f"{user.role} {user.stations and sorted(user.stations)}")


@router.post("/user/rights")
def set_rights(visit: Admin) -> Response:
    name, actor = visit.text("name"), visit.caller.actor
    if _rights_of(_user_named(visit, name)) != visit.text("shown"):
        cause = visit._(
            "Nothing was saved: these rights have changed since the form was opened. Open it again"
        )
        raise ConflictError(cause)
    try:
        role = visit.picked("role", _USER_ROLES)
        users.set_rights(visit.database, name, role, _stations(visit, role), actor=actor)
    except REFUSALS as error:
        return user(_refused(visit, error, "role"))
    is_out = name == visit.caller.name and role != "admin"
    address = visit.url("/" if is_out else "/settings/users")
    return visit.redirect(address, visit._("The rights are saved."))


@router.post("/user/password")
def set_password(visit: Admin) -> Response:
    try:
        name, password = visit.text("name"), _password(visit)
        users.set_password(visit.database, name, password, actor=visit.caller.actor)
    except REFUSALS as error:
        return user(visit.refused(error))
    return visit.redirect(notice=visit._("The password is set, and the user is signed out."))


@router.post("/user/enabled")
def set_enabled(visit: Admin) -> Response:
    is_enabled = visit.picked("enabled", ("yes", "no")) == "yes"
    try:
        users.set_enabled(visit.database, visit.text("name"), is_enabled, actor=visit.caller.actor)
    except REFUSALS as error:
        return user(visit.refused(error))
    notice = visit._("The user is enabled.") if is_enabled else visit._("The user is disabled.")
    return visit.redirect(visit.url("/settings/users"), notice)


@router.get("/keys")
def key_list(visit: Admin) -> Response:
    listed = sorted(
        keys.list_keys(visit.database), key=lambda key: (key.state != "valid", key.name)
    )
    return _render(visit, "keys", keys=listed, roles=_KEY_ROLES)


@router.post("/keys")
def create_key(visit: Admin) -> Response:
    """The key is in this answer alone: a redirect would have to carry it."""
    try:
        name, role = _name(visit, "key"), visit.picked("role", _KEY_ROLES)
        # Keys are revoked by name; and a reload of the answer must not make a second one.
        if any((key.name, key.state) == (name, "valid") for key in keys.list_keys(visit.database)):
            raise ConflictError(visit._("There is already a valid key of this name"))
        secret = keys.create_key(
            visit.database,
            name,
            role,
            stations=_stations(visit, role),
            expires_at=_expiry(visit),
            actor=visit.caller.actor,
        )
    except REFUSALS as error:
        return key_list(_refused(visit, error, "name"))
    return render(visit, "new_key", name=name, secret=secret)


@router.post("/keys/revoke")
def revoke_key(visit: Admin) -> Response:
    keys.revoke_keys(visit.database, visit.text("name"), actor=visit.caller.actor)
    return visit.redirect(visit.url("/settings/keys"), visit._("The key is revoked."))


def _refused(visit: Visit, error: HeatboundError, field_of_conflict: str) -> Visit:
    if isinstance(error, NotFoundError):
        return visit.refused(FieldError("stations", str(error)))
    return visit.refused(error, field_of_conflict if isinstance(error, ConflictError) else None)


def _name(visit: Visit, kind: Kind) -> str:
    name = visit.required("name")
    try:
        return checked_name(kind, name)
    except InputError:
        raise FieldError("name", visit._("A name has up to 100 printable characters")) from None


def _password(visit: Visit) -> str:
    password = visit.form.get("password")
    if not isinstance(password, str) or len(password) not in PASSWORD_CHARACTERS:
        limits = {"least": PASSWORD_CHARACTERS[0], "most": PASSWORD_CHARACTERS[-1]}
        raise FieldError("password", visit._("It must have {least} to {most} characters", **limits))
    return password


def _stations(visit: Visit, role: str) -> list[str] | None:
    if visit.picked("reach", ("all", "some")) == "all":
        return None
    if role == "admin":
        raise FieldError("stations", visit._("An administrator cannot be limited to stations"))
    given = " ".join(text for text in visit.form.getlist("stations") if isinstance(text, str))
    if not (ids := re.findall(r"[^\s,;]+", given)):
        raise FieldError("stations", visit._("Name at least one station"))
    return ids


def _expiry(visit: Visit) -> datetime | None:
    if not visit.text("expires"):
        return None
    try:
        day = date.fromisoformat(visit.text("expires"))
    except ValueError:
        raise FieldError("expires", visit._("Enter a date")) from None
    moment = datetime.combine(day, time(), visit.show.zone())
    if not (visit.now.year <= day.year < LATEST.year and moment > visit.now):
        cause = visit._("Enter a day from tomorrow to the end of {year}", year=LATEST.year - 1)
        raise FieldError("expires", cause)
    return moment
