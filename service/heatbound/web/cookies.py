"""The dashboard's cookies. Scripts cannot read them, and other sites' forms do not carry them."""

from typing import Literal

from fastapi import Request, Response

# `guest` backs the CSRF token of the sign-in form; `notice` carries a message over a redirect.
Purpose = Literal["session", "guest", "notice"]


def read(request: Request, purpose: Purpose) -> str:
    return request.cookies.get(_name(request, purpose), "")


def write(
    request: Request, response: Response, purpose: Purpose, value: str, age_s: int | None = None
) -> None:
    is_https = request.scope["scheme"] == "https"
    name = _name(request, purpose)
    response.set_cookie(name, value, age_s, secure=is_https, httponly=True, samesite="lax")


def clear(request: Request, response: Response, purpose: Purpose) -> None:
    write(request, response, purpose, "", 0)


def _name(request: Request, purpose: Purpose) -> str:
    # A neighbouring subdomain cannot set a __Host- cookie.
    prefix = "__Host-" if request.scope["scheme"] == "https" else ""
    # Browsers share cookies between ports, and a demo must not sign out a real session.
    return f"{prefix}heatbound{'-demo' if request.app.state.demo else ''}-{purpose}"
