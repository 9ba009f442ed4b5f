"""Plain tables for programs: one statement day by day, or a row for each of many."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal

from heatbound.billing.forms.workbook import table_xlsx
from heatbound.billing.statement import Content, Lines, Row, Statement

_PARTIES = ("station", "station_name", "customer", "contract_number", "address")
_PAYABLE = tuple(f"payable_{name}" for name in Lines.model_fields)
_DAILY = ("statement", *_PARTIES, "circuit", "row", "unit", *Row.model_fields, *_PAYABLE)
_FLAT = (
    *(
        "statement",
        "revision",
        "supersedes",
        *_PARTIES,
        "month",
        "start",
        "end",
        "timezone",
        "unit",
    ),
    *Lines.model_fields,
    *("measured_bound", "total_change", "cooling_total", "complete", "out_of_date", "sha256"),
)


def statement_csv(statement: Content) -> bytes:
    """Each circuit's days and total, and then the station's payable lines."""
    common = _fields(statement) | {"statement": getattr(statement, "id", None)}
    payables = {"station": statement.payable, "station_cooling": statement.payable_cooling}
    lines = {n: own for each in payables.values() if each for n, own in each.circuits.items()}
    rows = []
    for name, sheet in statement.circuits.items():
        own = common | {"circuit": name}
        rows += [own | dict(day) | {"row": "day"} for day in sheet.days]
        rows.append(own | dict(sheet.totals) | _payable(lines[name]) | {"row": "circuit"})
    rows += [common | _payable(each) | {"row": kind} for kind, each in payables.items() if each]
    return _csv(_DAILY, ([row.get(name) for name in _DAILY] for row in rows))


def flat_file(statements: Iterable[Statement], form: Literal["csv", "xlsx"]) -> bytes:
    rows = ([row[name] for name in _FLAT] for row in map(_flat_row, statements))
    return (_csv if form == "csv" else table_xlsx)(_FLAT, rows)


def _flat_row(statement: Statement) -> dict[str, object]:
    change, cooling = statement.change and statement.change.payable, statement.payable_cooling
    return (
        _fields(statement)
        | dict(statement.payable)
        | {"statement": statement.id, "total_change": change and change.total}
        | {"cooling_total": cooling and cooling.total}
    )


def _fields(statement: Content) -> dict[str, object]:
    return dict(statement) | dict(statement.heading)


def _payable(lines: Lines) -> dict[str, object]:
    return {f"payable_{name}": amount for name, amount in lines}


def _csv(names: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(names)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: object) -> object:
    """
    >>> _cell("=1+1"), _cell(-1.5), _cell(["@E1", "E2"])
    ("'=1+1", -1.5, "'@E1 E2")
    """
    if isinstance(value, list):
        value = " ".join(value)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat() if isinstance(value, datetime) else value
