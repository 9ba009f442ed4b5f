"""One request for a page: who asks, how they want it shown, and the ways to answer."""

import base64
import secrets
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self, TypeVar, get_args
from urllib.parse import quote, urlencode
from zoneinfo import ZoneInfo, available_timezones

import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.datastructures import FormData, QueryParams

from heatbound import __version__, errors
from heatbound.hours.results import HeatUnit
from heatbound.operations.access import Caller, digest
from heatbound.operations.memo import Memo
from heatbound.operations.overview import Outline
from heatbound.store.database import Database
from heatbound.web import assets, cookies
from heatbound.web.demo import Demo
from heatbound.web.forms import FieldError, FormState, Refusal
from heatbound.web.show import Show
from heatbound.web.wording import LANGUAGES, preferred_language, wording

Choice = TypeVar("Choice", bound=str)

HEAT_UNITS: tuple[HeatUnit, ...] = get_args(HeatUnit)
_REFRESH_S, _DEMO_REFRESH_S = 15, 4
_NOTICE_CHARACTERS_MAX = 600  # a cookie holds 4,096 bytes
_zone_names = cache(available_timezones)

TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals |= {
    "asset_url": assets.asset_url,
    "plotly_style_ids": assets.plotly_style_ids,
    "version": __version__,
    "LANGUAGES": LANGUAGES,
    "HEAT_UNITS": HEAT_UNITS,
}
TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}


def local_address(address: object) -> str | None:
    """The address, if it can only lead to a page of this server.

    >>> [local_address(a) for a in ("/alerts?x=1", "//evil.example", "/\\\\evil.example", "x:y")]
    ['/alerts?x=1', None, None, None]
    """
    if not (isinstance(address, str) and address.isprintable() and address.startswith("/")):
        return None
    return None if address.startswith("//") or "\\" in address else address


class Visit:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.now = datetime.now(UTC)
        self.demo: Demo | None = request.app.state.demo
        self.memo: Memo = request.app.state.memo
        # The gate fills these in before a page runs.
        self.user: Caller | None = None
        self.outline = Outline()
        self.form = FormData()
        self.area = "shell"

        self._secret = cookies.read(request, "guest") or secrets.token_urlsafe(32)
        self._refusal: Refusal | None = None
        language = request.query_params.get("lang")
        preferred = preferred_language(request.headers.get("accept-language", ""))
        self.language = next((known for known in LANGUAGES if known == language), preferred)
        self.unit: HeatUnit = next(
            (unit for unit in HEAT_UNITS if unit == request.query_params.get("unit")), "GJ"
        )
        zone = request.query_params.get("tz", "")
        self.chosen_zone = ZoneInfo(zone) if zone and zone in _zone_names() else None

    @classmethod
    def of(cls, request: Request) -> "Visit":
        visit: Visit = request.scope.get("visit") or cls(request)
        request.scope["visit"] = visit
        return visit

    def admit(self, user: Caller, session_secret: str, outline: Outline) -> None:
        self.user, self._secret, self.outline = user, session_secret, outline

    @property
    def caller(self) -> Caller:
        assert self.user, "the page is not behind the gate"
        return self.user

    @cached_property
    def database(self) -> Database:
        """In it, the stations that the caller may not see do not exist."""
        whole: Database = self.request.app.state.database
        return whole.limited_to(self.caller.stations)

    @property
    def csrf_token(self) -> str:
        return digest(f"csrf {self._secret}")

    @property
    def refresh_s(self) -> int:
        return _DEMO_REFRESH_S if self.demo else _REFRESH_S

    # Language

    def _(self, message: str, /, **values: object) -> str:
        return wording(self.language, self.area).gettext(message, **values)

    def ngettext(self, singular: str, plural: str, count: int, /, **values: object) -> str:
        return wording(self.language, self.area).ngettext(singular, plural, count, **values)

    def pgettext(self, context: str, message: str, /, **values: object) -> str:
        return wording(self.language, self.area).pgettext(context, message, **values)

    def relay(self, text: object) -> str:
        """An English sentence from a lower layer, translated if a catalogue knows it."""
        return wording(self.language, self.area).relay(str(text))

    @property
    def show(self) -> Show:
        return Show(self.language, self.unit, self.chosen_zone, self.outline.home_zone)

    # Addresses

    @property
    def _here(self) -> tuple[str, str]:
        """The page in the browser: for a form, the one that it was sent from."""
        if self.request.method == "GET":
            path = local_address(quote(self.request.scope["path"])) or "/"
            return path, str(self.request.query_params)
        path, _, query = (local_address(self.form.get("here")) or "/").partition("?")
        return path, query

    @property
    def path(self) -> str:
        return self._here[0]

    @property
    def query(self) -> QueryParams:
        return QueryParams(self._here[1])

    def url(self, path: str, /, **parameters: object) -> str:
        """It carries the language, the unit and the time zone. None leaves a parameter out."""
        view = {"lang": self.language, "unit": self.unit, "tz": self.chosen_zone}
        merged = parameters | {name: parameters.get(name, own) for name, own in view.items()}
        given = {name: value for name, value in merged.items() if value not in (None, "")}
        return f"{path}?{urlencode(given, doseq=True, safe='/:')}"

    def here(self, /, **changes: object) -> str:
        return self.url(self.path, **{**self.query, **changes})

    # Input

    def choice(self, name: str, choices: Collection[Choice], default: Choice) -> Choice:
        given = self.query.get(name) or default
        for choice in (*choices, default):
            if choice == given:
                return choice
        raise errors.InputError(
            self._("“{name}” must be one of: {choices}", name=name, choices=", ".join(choices))
        )

    def page_number(self) -> int:
        given = self.query.get("page") or "1"
        if not (given.isascii() and given.isdecimal() and len(given) < 8 and int(given)):
            raise errors.InputError(self._("The page number must be a whole number from 1"))
        return int(given)

    def text(self, field: str) -> str:
        """A field of the form that was sent, trimmed; empty if it is absent."""
        typed = self.form.get(field)
        return typed.replace("\r\n", "\n").strip() if isinstance(typed, str) else ""

    def required(self, field: str) -> str:
        if not (typed := self.text(field)):
            raise FieldError(field, self._("Fill this in"))
        return typed

    def picked(self, field: str, choices: Collection[Choice]) -> Choice:
        for choice in choices:
            if choice == self.text(field):
                return choice
        raise FieldError(field, self._("Choose one of these"))

    def refused(self, error: errors.HeatboundError, field: str | None = None) -> Self:
        """The next page rendered shows the form that was sent, with the cause."""
        field = error.field if isinstance(error, FieldError) else field
        wait = {"Retry-After": str(error.wait_s)} if isinstance(error, errors.TooManyError) else {}
        self._refusal = Refusal(self.relay(error), field, errors.http_status(error), wait)
        return self

    def form_state(self, name: str) -> FormState:
        if self.form.get("form") != name:
            return FormState(name, None, None)
        return FormState(name, self.form, self._refusal)

    # Answers

    def render(self, template: str, /, status_code: int = 200, **values: Any) -> Response:
        is_refresh = "x-refresh" in self.request.headers  # it must not use up the notice
        notice = "" if is_refresh else self._notice()
        shared = {
            "visit": self,
            "show": self.show,
            "url": self.url,
            "_": self._,
            "ngettext": self.ngettext,
            "pgettext": self.pgettext,
        }
        shared["ui"] = TEMPLATES.get_template("ui.html").make_module(shared)
        page = TEMPLATES.get_template(template).render(shared, flash=notice, **values)
        response = HTMLResponse(page.encode(errors="replace"), status_code)
        if self._refusal:
            response.status_code = self._refusal.status
            response.headers.update(self._refusal.headers)
        if notice:
            cookies.clear(self.request, response, "notice")
        if not self.user:
            cookies.write(self.request, response, "guest", self._secret)
        return response

    def redirect(self, address: str | None = None, notice: str = "") -> Response:
        """With no address, back to the page that the form was on."""
        response = RedirectResponse(address or self.here(), 303)
        if notice:
            text = notice[:_NOTICE_CHARACTERS_MAX].encode(errors="replace")
            packed = base64.urlsafe_b64encode(text).decode().rstrip("=")
            cookies.write(self.request, response, "notice", packed, 60)
        return response

    def _notice(self) -> str:
        with suppress(ValueError):
            return base64.urlsafe_b64decode(cookies.read(self.request, "notice") + "==").decode()
        return ""


def download(content: bytes, file_name: str, media_type: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(file_name, safe='', errors='replace')}"
    return Response(content, headers={"Content-Disposition": disposition}, media_type=media_type)
