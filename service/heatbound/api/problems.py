"""Every error is an RFC 9457 problem document."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from heatbound import errors
from heatbound.api.headers import SAFE_HEADERS
from heatbound.operations.health import OUTAGES
from heatbound.site.file import describe, dotted

MEDIA_TYPE = "application/problem+json"
REFUSALS = (errors.HeatboundError, HTTPException, ClientDisconnect)


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


DOCUMENTED: dict[int | str, dict[str, Any]] = {
    status: {"description": text, "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
    for status, text in (
        ("4XX", "The request is refused; `detail` names the cause"),
        (429, "Beyond a stated rate; try again after `Retry-After` seconds"),
        (503, "The database is away; try again after `Retry-After` seconds"),
    )
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    detail = detail.encode(errors="backslashreplace").decode()  # it may quote a lone surrogate
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    return JSONResponse(body.model_dump(), status, headers, MEDIA_TYPE)


def refusal(error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, error.headers)
    if isinstance(error, ClientDisconnect):
        return problem(400, "the connection was closed before the body's end")
    if isinstance(error, errors.TooManyError):
        return problem(429, str(error), {"Retry-After": str(error.wait_s)})
    if (status := errors.http_status(error)) != 503:
        return problem(status, str(error))
    # The message names the database's address, which is not every caller's business.
    OUTAGES.note(error)
    return problem(503, "the database cannot be used now", {"Retry-After": "5"})


def install(app: FastAPI) -> None:
    async def refused(_: Request, error: Exception) -> JSONResponse:
        return refusal(error)

    for kind in REFUSALS:
        app.add_exception_handler(kind, refused)

    @app.exception_handler(RequestValidationError)
    def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        causes = [describe(details) for details in error.errors()[:20]]
        return problem(
            422, "\n".join(f"{dotted(path[1:] or path)}: {cause}" for path, cause in causes)
        )

    @app.exception_handler(Exception)
    def failed(_: Request, error: Exception) -> JSONResponse:
        return problem(500, "an unexpected error; the service's log has the details", SAFE_HEADERS)
