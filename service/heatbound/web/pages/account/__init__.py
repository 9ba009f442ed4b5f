"""Signing in and out, and changing one's own password."""

import hmac

from fastapi import APIRouter, Response
from starlette.datastructures import QueryParams

from heatbound.errors import InputError, TooManyError
from heatbound.operations import sessions, users
from heatbound.store.database import Database
from heatbound.web import cookies
from heatbound.web.forms import REFUSALS, FieldError
from heatbound.web.gate import Guest, Reader
from heatbound.web.visit import Visit, local_address

public, router = APIRouter(), APIRouter()


@public.get("/sign-in")
def sign_in_page(visit: Guest) -> Response:
    database, demo = _database(visit), visit.demo
    token = visit.query.get("token", "").encode(errors="replace")
    if demo and token and hmac.compare_digest(token, demo.token.encode()):
        return _enter(visit, sessions.open_session(database, demo.user), _destination(visit))
    return visit.render("account/sign_in.html", has_users=bool(users.list_users(database)))


@public.post("/sign-in")
def sign_in(visit: Guest) -> Response:
    try:
        secret = _session(visit, visit.text("name"), _password(visit, "password"))
        if not secret:
            raise InputError(visit._("The name or the password is wrong"))
    except REFUSALS as error:
        return visit.refused(error).render("account/sign_in.html", has_users=True)
    return _enter(visit, secret, _destination(visit))


@router.post("/sign-out")
def sign_out(visit: Reader) -> Response:
    sessions.sign_out(visit.database, cookies.read(visit.request, "session"))
    response = visit.redirect(visit.url("/sign-in"), visit._("You have signed out."))
    cookies.clear(visit.request, response, "session")
    return response


@router.get("/account")
def account_page(visit: Reader) -> Response:
    return visit.render("account/account.html", shortest=users.PASSWORD_CHARACTERS[0])


@router.post("/account/password")
def change_password(visit: Reader) -> Response:
    name, new = visit.caller.name, _password(visit, "new")
    try:
        if new != _password(visit, "again"):
            raise FieldError("again", visit._("The two new passwords differ"))
        # Through sign-in, so that guesses from an unattended screen are limited too.
        if not (proof := _session(visit, name, _password(visit, "current"))):
            raise FieldError("current", visit._("That is not your present password"))
        sessions.sign_out(visit.database, proof)
        users.set_password(visit.database, name, new, actor=visit.caller.actor)
    except REFUSALS as error:
        return account_page(visit.refused(error, "new" if isinstance(error, InputError) else None))
    notice = visit._("Your password is changed, and your other devices are signed out.")
    return _enter(visit, sessions.open_session(visit.database, name), visit.url("/account"), notice)


def _database(visit: Visit) -> Database:
    database: Database = visit.request.app.state.database
    return database


def _password(visit: Visit, field: str) -> str:
    typed = visit.form.get(field)  # not trimmed: spaces count
    return typed if isinstance(typed, str) else ""


def _session(visit: Visit, name: str, password: str) -> str | None:
    client = visit.request.client
    try:
        return sessions.sign_in(_database(visit), name, password, client.host if client else "")
    except TooManyError as error:
        minutes = -(-error.wait_s // 60)
        error.args = (
            visit.ngettext(
                "Too many wrong passwords. Try again in {count} minute",
                "Too many wrong passwords. Try again in {count} minutes",
                minutes,
            ),
        )
        raise


def _destination(visit: Visit) -> str:
    """The page that was asked for, in the language in which the user signs in."""
    path, _, query = (local_address(visit.query.get("next")) or "/").partition("?")
    return visit.url(path, **{**QueryParams(query), "lang": visit.language})


def _enter(visit: Visit, secret: str, address: str, notice: str = "") -> Response:
    response = visit.redirect(address, notice)
    age_s = int(sessions.SESSION_LENGTH.total_seconds())
    cookies.write(visit.request, response, "session", secret, age_s)
    return response
