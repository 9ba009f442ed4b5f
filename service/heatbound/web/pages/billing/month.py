"""The month: where each station stands, and the export of what was issued."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from typing import Literal, get_args

from fastapi import APIRouter, Response

from heatbound.billing.forms.flat import flat_file
from heatbound.billing.inputs import checked_month
from heatbound.operations import readiness
from heatbound.operations.lookup import station_named
from heatbound.operations.readiness import Row, State
from heatbound.operations.statements import every_statement
from heatbound.web.gate import Reader
from heatbound.web.pages.billing import words
from heatbound.web.pages.billing.files import attachment
from heatbound.web.visit import Visit

router = APIRouter()

PAGE_SIZE = 50
PATIENCE_S = 0.8  # for each of the two passes; the page then asks again by itself
UNSURE_MAX = 200
STATES: tuple[State, ...] = get_args(State)
_BLOCKED: tuple[State, ...] = ("refused", "missing_hours", "held", "no_contract")
_FILTERS = {"all": STATES, "blocked": _BLOCKED} | {state: (state,) for state in STATES}
_EXPORTS: tuple[Literal["csv", "xlsx"], ...] = ("csv", "xlsx")
_MONTHS_OFFERED = 36


def chosen_month(visit: Visit) -> str:
    """Last month, unless the address names another."""
    return checked_month(visit.query.get("month") or f"{shifted(_this_month(visit), -1):%Y-%m}")


def first_day(month: str) -> date:
    return date.fromisoformat(f"{month}-01")


def shifted(first: date, months: int) -> date:
    return (first + timedelta(days=31 * months + 15)).replace(day=1)


def _this_month(visit: Visit) -> date:
    return visit.now.astimezone(visit.outline.home_zone).date().replace(day=1)


@router.get("")
def month_page(visit: Reader) -> Response:
    month, database, page = chosen_month(visit), visit.database, visit.page_number()
    state = visit.choice("state", _FILTERS, "all")
    rows = readiness.month_rows(database, visit.memo, month, PATIENCE_S)

    first, sought = (page - 1) * PAGE_SIZE, _sought(visit, rows)
    doubtful = _doubtful(rows)
    wanted = _listed(sought, state)[first : first + PAGE_SIZE] + doubtful
    screened = [row for row in wanted if row.state != "unchecked"]
    readiness.examine(database, visit.memo, month, screened, PATIENCE_S)
    matching, counts = _listed(sought, state), Counter(row.state for row in rows)
    shown = matching[first : first + PAGE_SIZE]
    waiting = {row.terms.station.id for row in shown + doubtful if row.is_unexamined}
    return visit.render(
        "billing/month.html",
        words=words,
        month=month,
        first=first_day(month),
        months=_months_offered(visit, first_day(month)),
        neighbours=[shifted(first_day(month), step) for step in (-1, 1)],
        state=state,
        counts=counts,
        blocked=sum(counts[each] for each in _BLOCKED),
        sought=counts if sought is rows else Counter(row.state for row in sought),
        held=Counter(kind for row in rows for kind in _extras_needed(row)),
        waiting=len(waiting),
        unsure=sum(bool(row.unsure) and row.state == "issued" for row in rows),
        rows=shown,
        amounts=readiness.issued_amounts(database, shown),
        paging=(page, PAGE_SIZE, len(matching)),
    )


def _doubtful(rows: list[Row]) -> list[Row]:
    """Just after a month's end every new reading unsettles a statement, so a city never ends."""
    doubtful = [row for row in rows if row.is_in_doubt]
    others = [row for row in doubtful if not row.unsure]
    return doubtful if len(doubtful) - len(others) <= UNSURE_MAX else others


def _listed(rows: list[Row], wanted: str) -> list[Row]:
    by_state = defaultdict(list)
    for row in rows:
        by_state[row.state].append(row)
    return [row for state in _FILTERS[wanted] for row in by_state[state]]


def _sought(visit: Visit, rows: list[Row]) -> list[Row]:
    if name := visit.query.get("station"):
        with visit.database.read() as transaction:
            station_named(transaction, name)
        rows = [row for row in rows if row.terms.station.id == name]
    if not (text := visit.query.get("q", "").strip().casefold()):
        return rows
    return [row for row in rows if text in _searchable(row)]


def _searchable(row: Row) -> str:
    station, contract = row.terms.station, row.terms.contract
    parts = (contract.customer, contract.number, contract.address) if contract else ()
    return "\n".join(filter(None, (station.id, station.name, *parts))).casefold()


def _extras_needed(row: Row) -> set[str]:
    """What would have to be accepted for closing the month to issue it."""
    if row.unsure:
        return {"out_of_date"}
    if (state := row.state) in ("missing_hours", "held", "no_contract", "out_of_date"):
        return {hold.kind for hold in row.holds} | ({state} & {"no_contract", "out_of_date"})
    return set()


def _months_offered(visit: Visit, chosen: date) -> list[date]:
    months = [_this_month(visit)]
    while len(months) < _MONTHS_OFFERED:
        months.append(shifted(months[-1], -1))
    return sorted({*months, chosen}, reverse=True)


@router.get("/export")
def export(visit: Reader) -> Response:
    month, form = chosen_month(visit), visit.choice("format", _EXPORTS, "csv")
    standing = every_statement(visit.database, None, month, "standing")
    return attachment(flat_file(standing, form), f"statements-{month}", form)
