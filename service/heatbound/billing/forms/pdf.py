"""The printed form."""

import math
from pathlib import Path
from typing import Any

from heatbound.billing.forms.layout import Figure, Layout, Moment, Table
from heatbound.billing.statement import CircuitSheet
from heatbound.typeset import typeset

_TEMPLATE = Path(__file__).with_name("statement.typ")
_DAY_LABELS = 31


def statement_pdf(layout: Layout) -> bytes:
    issued, statement = layout.issued, layout.statement
    period = " – ".join(layout.text(Moment(edge)) for edge in (statement.start, statement.end))
    data = {
        "language": layout.language,
        "title": layout.label("title"),
        "subtitle": layout.subtitle,
        "running": " · ".join(filter(None, [statement.station, period, layout.subtitle])),
        "notices": layout.notices,
        "heading": _printed(layout, layout.heading()),
        "payables": [_printed(layout, table) for table in layout.payables()],
        "explanations": [_printed(layout, table) for table in layout.explanations()],
        "circuits": [
            {
                "details": _printed(layout, layout.details(name)),
                "days": _printed(layout, layout.days(sheet)),
                "chart": _chart(layout, sheet),
                "summaries": [_printed(layout, table) for table in layout.summaries(sheet)],
                "counters": _printed(layout, layout.counters(sheet)),
            }
            for name, sheet in statement.circuits.items()
        ],
        "trace": f"SHA-256 {issued.sha256} · Heatbound {issued.version}" if issued else "",
        **{
            key: layout.label(key)
            for key in ("assumptions", "supplier", "customer", "signature", "page")
        },
    }
    return typeset(_TEMPLATE, data)


def _printed(layout: Layout, table: Table) -> dict[str, Any]:
    return vars(table) | {
        "rows": [list(map(layout.text, row)) for row in table.rows],
        "is_figure": [
            any(isinstance(cell, Figure) for cell in column)
            for column in zip(*table.rows, strict=True)
        ],
    }


def _chart(layout: Layout, sheet: CircuitSheet) -> dict[str, Any] | None:
    """Heights are fractions of the plot's. A day with no heat is left empty."""
    spans = {
        index: (day.heat - (day.heat_bound or 0), day.heat, day.heat + (day.heat_bound or 0))
        for index, day in enumerate(sheet.days)
        if day.heat is not None
    }
    if not spans:
        return None
    ticks, decimals = _ticks(min(s[0] for s in spans.values()), max(s[2] for s in spans.values()))
    every = math.ceil(len(sheet.days) / _DAY_LABELS)
    form = "%d" if every == 1 else "%d.%m" if layout.language == "ru" else "%m-%d"
    return {
        "title": layout.label("chart", unit=layout.unit),
        "ticks": [layout.text(Figure(tick, decimals)) for tick in ticks],
        "labels": [
            day.start.strftime(form) if every == 1 or index % (2 * every) == 0 else ""
            for index, day in enumerate(sheet.days)
        ],
        "days": [
            [index, *((heat - ticks[0]) / (ticks[-1] - ticks[0]) for heat in span)]
            for index, span in spans.items()
        ],
    }


def _ticks(lowest: float, highest: float) -> tuple[list[float], int]:
    """Round figures that enclose a range, and the decimals that they need.

    >>> _ticks(3.2, 10.4)
    ([2, 4, 6, 8, 10, 12], 0)
    """
    rough = max(highest - lowest, abs(highest) / 50) / 4 or 1
    power = math.floor(math.log10(rough))
    step = next(size * 10**power for size in (1, 2, 5, 10) if size * 10**power >= rough)
    first = math.floor(lowest / step)
    last = max(math.ceil(highest / step), first + 1)
    return [index * step for index in range(first, last + 1)], max(-power, 0)
