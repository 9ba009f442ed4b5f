"""Statements for a terminal."""

from collections.abc import Iterable
from contextlib import redirect_stdout
from io import StringIO

from heatbound.billing.forms.layout import Layout, Table
from heatbound.billing.statement import Content, Statement
from heatbound.cli.output import say, say_table


def statement_text(statement: Content, language: str) -> str:
    layout = Layout(statement, language)
    with redirect_stdout(StringIO()) as text:
        say(f"{layout.label('title')} {layout.subtitle}".strip())
        for notice in layout.notices:
            say(notice)
        for table in (layout.heading(), *layout.payables(), *layout.explanations()):
            _say_part(layout, table)
        if layout.issued:
            say(f"\nSHA-256 {layout.issued.sha256}")
    return text.getvalue()


def _say_part(layout: Layout, table: Table) -> None:
    rows = [[layout.text(cell).replace("\u2003", "  ") for cell in row] for row in table.rows]
    rows = [[cell.replace("\u00a0", " ") for cell in row] for row in rows]
    say(f"\n{table.title}".rstrip(" ") if table.title else "")
    if table.head:
        say_table(table.head, rows, "<" + ">" * (len(table.head) - 1))
    else:
        say_table(rows[0], rows[1:])


def say_list(statements: Iterable[Statement]) -> None:
    rows = [
        (
            str(each.id),
            each.station,
            f"{each.start:%F %R}",
            f"{each.end:%F %R}",
            str(each.revision),
            "unknown" if each.payable.total is None else f"{each.payable.total} {each.unit}",
            _state(each),
        )
        for each in statements
    ]
    if rows:
        say_table(("id", "station", "start", "end", "revision", "payable", "state"), rows, "><<<>>")
    else:
        say("There are no such statements.")


def _state(statement: Statement) -> str:
    if statement.void:
        return "void"
    if statement.superseded_by:
        return f"superseded by {statement.superseded_by}"
    states = {"out of date": statement.out_of_date, "incomplete": not statement.complete}
    return ", ".join(state for state, holds in states.items() if holds) or "stands"
