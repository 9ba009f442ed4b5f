from datetime import date
from typing import Annotated, Any, Literal

import msgspec
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict

from heatbound.api import examples, statement_examples
from heatbound.api.access import Biller, Cursor, Db, Limit, OwnDb, Reader
from heatbound.billing.dispute import Comparison
from heatbound.billing.forms import MEDIA_TYPES, render
from heatbound.billing.forms.flat import flat_file
from heatbound.billing.inputs import checked_month
from heatbound.billing.statement import Content, Statement
from heatbound.billing.words import Language
from heatbound.errors import InputError
from heatbound.operations import statements
from heatbound.operations.close_month import Closing, ClosingRequest, close_page
from heatbound.operations.dispute import Dispute, settle_dispute
from heatbound.operations.issue_statement import StatementRequest, issue, preview
from heatbound.operations.outdoor import OutdoorEntry, OutdoorReceipt, enter_outdoor, list_outdoor
from heatbound.operations.paging import Page
from heatbound_collectors.config import Number

router = APIRouter(tags=["statements"])

Format = Annotated[Literal["json", "csv", "xlsx", "pdf"], Query(alias="format")]
Month = Annotated[str, Query(examples=["2026-01"])]


class VoidRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: str


class DailyMean(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    day: date
    temp_c: Number


class DailyMeans(BaseModel):
    model_config = ConfigDict(extra="forbid")

    days: list[DailyMean]


def _answer(example: object, *forms: str) -> dict[int | str, dict[str, Any]]:
    answers = examples.answer(example) if example else {200: {"content": {}}}
    binary = {"schema": {"type": "string", "format": "binary"}}
    answers[200]["content"] |= {MEDIA_TYPES[form]: binary for form in forms}
    return answers


def _body(example: object) -> dict[str, Any]:
    return {"requestBody": {"content": {"application/json": {"example": example}}}}


def _json(content: bytes) -> Response:
    return Response(content, media_type=MEDIA_TYPES["json"])


def _file(content: bytes, name: str, form: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{form}"'}
    return Response(content, media_type=MEDIA_TYPES[form], headers=headers)


_STATEMENT = statement_examples.statement()
_REQUEST = _body({"station": "block-12", "month": "2026-01"})


@router.post(
    "/statements", response_model=Statement, openapi_extra=_REQUEST, responses=_answer(_STATEMENT)
)
def post_statement(key: Biller, database: OwnDb, request: StatementRequest) -> Response:
    """Issue a statement. If it would come out as the one that stands, that one is returned.

    409 while the period is pending or not over, if it overlaps another period whose statement is
    not void, or if the rules need a setting that the contract lacks.
    """
    return _json(statements.served(issue(database, request, key.actor).stored))


@router.post(
    "/statements/preview",
    response_model=Content,
    openapi_extra=_REQUEST,
    responses=_answer({k: _STATEMENT[k] for k in Content.model_fields}, "csv", "xlsx", "pdf"),
)
def post_statement_preview(
    _: Reader,
    database: OwnDb,
    request: StatementRequest,
    form: Format = "json",
    language: Language | None = None,
) -> Response:
    """What a statement would hold now, even if the period is not over. Nothing is stored."""
    content = preview(database, request)
    if form == "json":
        return _json(content.model_dump_json().encode())
    return _file(render(content, form, language), "preview", form)


@router.post(
    "/statements/close",
    openapi_extra=_body({"month": "2026-01", "accept": ["open_leak"]}),
    responses=_answer(statement_examples.CLOSING),
)
def post_month_closing(
    key: Biller, database: OwnDb, request: ClosingRequest, cursor: Cursor = None, limit: Limit = 100
) -> Page[Closing]:
    """Issue the month for a page of stations, and say why those that are not ready are not.

    Repeat it with `next` as the cursor. It is safe to stop, and to begin again.
    """
    return close_page(database, request, key.actor, cursor, limit)


@router.get(
    "/statements",
    response_model=Page[Statement],
    responses=_answer({"items": [_STATEMENT], "next": None}),
)
def get_statements(
    _: Reader,
    database: OwnDb,
    station: str | None = None,
    month: str | None = None,
    state: statements.State | None = None,
    after: Annotated[int, Query(ge=0, le=2**62, description="The last id that you have")] = 0,
    cursor: Cursor = None,
    limit: Limit = 100,
) -> Response:
    """In order of issue. One never appears before another with a lower id."""
    page = statements.list_statements(
        database, station=station, month=month, state=state, after=after, cursor=cursor, limit=limit
    )
    items = [msgspec.Raw(item) for item in page.items]
    return _json(msgspec.json.encode({"items": items, "next": page.next}))


@router.get("/statements/export", response_class=Response, responses=_answer(None, "csv", "xlsx"))
def get_statements_export(
    _: Reader,
    database: OwnDb,
    month: Month,
    form: Annotated[Literal["csv", "xlsx"], Query(alias="format")] = "csv",
) -> Response:
    """One row for each of the month's statements that is neither superseded nor void."""
    standing = statements.every_statement(database, None, checked_month(month), "standing")
    return _file(flat_file(standing, form), f"statements-{month}", form)


@router.get(
    "/statements/{statement}",
    response_model=Statement,
    responses=_answer(_STATEMENT, "csv", "xlsx", "pdf"),
)
def get_statement(
    _: Reader,
    database: OwnDb,
    statement: int,
    form: Format = "json",
    language: Language | None = None,
) -> Response:
    """One statement. A PDF or workbook is in the contract's language, unless another is named."""
    document = statements.get_statement(database, statement)
    if form == "json":
        return _json(document)
    content = render(statements.parsed(document), form, language)
    return _file(content, f"statement-{statement}", form)


@router.get(
    "/statements/{statement}/evidence", response_class=Response, responses=_answer(None, "zip")
)
def get_statement_evidence(_: Reader, database: OwnDb, statement: int) -> Response:
    """The statement and its inputs as they were at issue, for `heatbound audit`."""
    return _file(statements.get_evidence(database, statement), f"evidence-{statement}", "zip")


@router.post(
    "/statements/{statement}/void",
    response_model=Statement,
    openapi_extra=_body({"reason": statement_examples.VOID["reason"]}),
    responses=_answer(_STATEMENT | {"void": statement_examples.VOID}),
)
def post_statement_void(
    key: Biller, database: OwnDb, statement: int, request: VoidRequest
) -> Response:
    """Void a statement that was issued in error. It stays readable, and frees its period."""
    return _json(statements.void_statement(database, statement, key.actor, request.reason))


@router.post(
    "/statements/{statement}/compare",
    openapi_extra=_body({"value": 1.3, "bound_percent": 4}),
    responses=_answer(statement_examples.comparison()),
)
def post_statement_comparison(
    _: Reader, database: OwnDb, statement: int, dispute: Dispute
) -> Comparison:
    """Whether another party's figure, or a check meter, agrees within the two bounds (E_n ≤ 1)."""
    return settle_dispute(database, statement, dispute)


@router.post(
    "/sources/{source}/outdoor-temperatures",
    openapi_extra=_body({"days": [{"day": "2026-01-15", "temp_c": -8.4}]}),
    responses=_answer({"batch": 18, "added": 1, "changed": 0, "unchanged": 0}),
)
def post_outdoor_temperatures(
    key: Biller, database: Db, source: str, means: DailyMeans
) -> OutdoorReceipt:
    """Daily means, for every station of the source. A day entered again takes the new value."""
    days: dict[date, float] = {}
    for mean in means.days:
        if days.setdefault(mean.day, mean.temp_c) != mean.temp_c:
            raise InputError(f"{mean.day} is given twice, with different temperatures")
    return enter_outdoor(database, source, days, key.actor)


@router.get("/sources/{source}/outdoor-temperatures", responses=_answer(statement_examples.OUTDOOR))
def get_outdoor_temperatures(
    _: Reader,
    database: Db,
    source: str,
    start: date | None = None,
    end: date | None = None,
    cursor: Cursor = None,
    limit: Limit = 1000,
) -> Page[OutdoorEntry]:
    """The daily means in force, with who entered each and when. `end` is exclusive."""
    return list_outdoor(database, source, start, end, cursor, limit)
