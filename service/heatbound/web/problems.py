"""Every error is a page in the user's language."""

from contextlib import suppress

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from heatbound import errors
from heatbound.errors import http_status
from heatbound.operations.health import OUTAGES
from heatbound.web import gate
from heatbound.web.visit import Visit

_RETRY_S = 5


def _page(request: Request, status: int, cause: str = "", wait_s: int | None = None) -> Response:
    visit = Visit.of(request)
    response = visit.render("problem.html", status, status=status, cause=visit.relay(cause))
    if wait_s is not None:
        response.headers["Retry-After"] = str(wait_s)
    return response


def install(app: FastAPI) -> None:
    @app.exception_handler(gate.SignedOutError)
    def signed_out(request: Request, _: Exception) -> Response:
        visit = Visit.of(request)
        wanted = visit.here() if request.method == "GET" else None
        return visit.redirect(visit.url("/sign-in", next=wanted))

    @app.exception_handler(errors.HeatboundError)
    def refused(request: Request, error: errors.HeatboundError) -> Response:
        if (status := http_status(error)) != 503:
            wait_s = error.wait_s if isinstance(error, errors.TooManyError) else None
            return _page(request, status, str(error), wait_s)
        # The message names the database's address, which is not every user's business.
        OUTAGES.note(error)
        response = _page(request, status, wait_s=_RETRY_S)
        if request.method == "GET":  # a wall screen comes back by itself
            response.headers["Refresh"] = str(_RETRY_S)
        return response

    @app.exception_handler(RequestValidationError)
    def invalid(request: Request, error: RequestValidationError) -> Response:
        places = [details["loc"] for details in error.errors()]
        if any(place[0] == "path" for place in places):
            return _page(request, 404)
        names = ", ".join(str(place[-1]) for place in places[:20])
        return _page(request, 422, Visit.of(request)._("Missing or wrong: {names}", names=names))

    @app.exception_handler(HTTPException)
    def http_error(request: Request, error: HTTPException) -> Response:
        with suppress(errors.HeatboundError):  # only so that the page has its navigation
            gate.identify(Visit.of(request))
        response = _page(request, error.status_code)
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(ClientDisconnect)
    def left(request: Request, _: Exception) -> Response:
        return Response(status_code=400)

    @app.exception_handler(Exception)
    def failed(request: Request, _: Exception) -> Response:
        response = _page(request, 500)
        response.headers.update(gate.HEADERS)  # this handler runs outside the middleware
        return response
