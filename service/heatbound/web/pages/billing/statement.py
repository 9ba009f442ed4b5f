"""Issued statements: the list, one with its revisions, its files, and voiding it."""

from typing import get_args
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Response

from heatbound.billing.forms import Form, render
from heatbound.errors import NotFoundError
from heatbound.operations import statements
from heatbound.operations.paging import Page
from heatbound.operations.readiness import Amount
from heatbound.web.forms import REFUSALS
from heatbound.web.gate import Biller, Reader
from heatbound.web.pages.billing import words
from heatbound.web.pages.billing.files import attachment
from heatbound.web.pages.billing.month import first_day
from heatbound.web.pages.billing.sheet import Sheet

router = APIRouter(prefix="/statements")

PAGE_SIZE = 25
_FORMS: dict[str, Form] = {form: form for form in get_args(Form)}


@router.get("")
def register(visit: Reader) -> Response:
    station = visit.query.get("station", "").strip() or None
    try:
        page = statements.newest_statements(
            visit.database, station, visit.query.get("cursor"), PAGE_SIZE
        )
    except NotFoundError:
        page = Page(items=[], next=None)
    return visit.render(
        "billing/register.html",
        words=words,
        station=station,
        page=page,
        amount_of=Amount.of,
        first_day=first_day,
        zone_of=ZoneInfo,
    )


@router.get("/{statement}")
def statement_page(visit: Reader, statement: int) -> Response:
    shown = statements.parsed(statements.get_statement(visit.database, statement))
    of_the_month = statements.every_statement(visit.database, shown.station, shown.month, None)
    changes = {key: getattr(shown.change, key, None) for key in ("payable", "payable_cooling")}
    return visit.render(
        "billing/statement.html",
        words=words,
        statement=shown,
        first=first_day(shown.month),
        sheet=Sheet(visit, shown),
        changes=changes,
        amount_of=Amount.of,
        history=[
            each for each in of_the_month if (each.start, each.end) == (shown.start, shown.end)
        ],
    )


@router.get("/{statement}/download")
def download_statement(visit: Reader, statement: int) -> Response:
    form = visit.choice("format", (*_FORMS, "json", "zip"), "pdf")
    if form == "zip":
        evidence = statements.get_evidence(visit.database, statement)
        return attachment(evidence, f"evidence-{statement}", form)
    content = statements.get_statement(visit.database, statement)
    if form in _FORMS:
        content = render(statements.parsed(content), _FORMS[form], visit.language)
    return attachment(content, f"statement-{statement}", form)


@router.post("/{statement}/void")
def void(visit: Biller, statement: int) -> Response:
    try:
        reason = visit.required("reason")
        statements.void_statement(visit.database, statement, visit.caller.actor, reason)
    except REFUSALS as error:
        return statement_page(visit.refused(error), statement)
    notice = visit._("Statement {number} is void. Its period is free.", number=statement)
    return visit.redirect(visit.url(f"/billing/statements/{statement}"), notice)
