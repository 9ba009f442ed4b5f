"""The laboratories' results, from a table with a row for each laboratory and point."""

import re
from pathlib import Path

from heatbound.errors import InputError
from heatbound.lab.comparison.evaluate import Result
from heatbound.lab.tables import Row, key_of, plain, read_figures, read_table, shows_percentages
from heatbound_collectors.files.errors import quote

MAX_LABS = 100

_REQUIRED = ("lab", "point", "error_percent", "uncertainty_percent")
_SUMMARIES = ("total", "mean", "average", "reference_value", "итого", "среднее", "опорное_значение")
_COLUMNS = {name: name for name in _REQUIRED} | {
    "laboratory": "lab",
    "лаборатория": "lab",
    "точка": "point",
    "погрешность_percent": "error_percent",
    "неопределенность_percent": "uncertainty_percent",
    "неопределённость_percent": "uncertainty_percent",
}


def read_results(path: Path, encoding: str | None) -> tuple[dict[str, list[Result]], list[str]]:
    """The results by point, in the file's order, and warnings."""
    table = read_table(path, _COLUMNS, encoding)
    if shows_percentages(path):
        raise InputError(
            "the workbook has cells formatted as percentages, which store 0.12 % as 0.0012; "
            "write plain numbers, or save it as CSV"
        )
    warnings = list(table.warnings)
    points: dict[str, list[Result]] = {}
    spellings: dict[tuple[str, object], str] = {}
    figures = read_figures(table.rows, lambda name: name.endswith("percent"))
    for row, numbers in zip(table.rows, figures, strict=True):
        if not numbers or key_of(row.cells.get("lab", "")) in _SUMMARIES:
            warnings.append(f"{row.place} is no laboratory's result, and is left out")
            continue
        _check(row, numbers)
        lab, point = (_first_spelling(spellings, name, row) for name in ("lab", "point"))
        results = points.setdefault(point, [])
        if any(result.lab == lab for result in results):
            raise InputError(f"{row.place}: {quote(lab)} has a second result at {quote(point)}")
        if len(results) == MAX_LABS:
            raise InputError(f"{row.place}: a point may have up to {MAX_LABS} laboratories")
        results.append(Result(lab, **numbers))
    if not points:
        raise InputError(f"there are no results; the columns are {', '.join(_REQUIRED)}")
    alone = [quote(point) for point, results in points.items() if len(results) == 1]
    return points, warnings + [f"only one laboratory has a result at {point}" for point in alone]


def _check(row: Row, numbers: dict[str, float]) -> None:
    for name in _REQUIRED:
        if name not in (numbers if name.endswith("percent") else row.cells):
            raise InputError(f"{row.place} has no {name}")
    if numbers["uncertainty_percent"] < 1e-9:
        raise InputError(f"{row.place}: uncertainty_percent must be above zero")


def _first_spelling(spellings: dict[tuple[str, object], str], column: str, row: Row) -> str:
    """Names that differ in case are one name, and so are the points 13 and 13.0."""
    text = plain(row.cells[column])
    is_flow = column == "point" and re.fullmatch(r"\d+([.,]\d+)?", text)
    identity = float(text.replace(",", ".")) if is_flow else text.casefold()
    return spellings.setdefault((column, identity), text)
