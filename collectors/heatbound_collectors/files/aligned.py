"""Text tables whose columns are parted only by spaces, as in printouts and text from PDFs."""

import re
from collections.abc import Iterable, Iterator

from heatbound_collectors.files.dates import is_stamp
from heatbound_collectors.files.errors import MAX_UNDATED_ROWS, FileError
from heatbound_collectors.files.meaning import read_heading
from heatbound_collectors.files.numbers import is_number
from heatbound_collectors.files.sheet import Row
from heatbound_collectors.files.vocabulary import find_unit, is_label

Span = tuple[int, int]
_Line = tuple[int, str]
_PHRASE = re.compile(r"\S+(?: \S+)*")
_VALUE = re.compile(r"\d+[-./]\d+[-./]\d+ \d\d?:\d\d\S*(?: [AP]M)?|\S+")
_HEADING = re.compile(r"\S+, \S+|\S+ [\[(]\S+|\S+")
_HEADER_LINES = 8
_REACH_CHARACTERS = 8
"""How far a heading may stand aside from its figures."""


def is_dated_line(line: str) -> bool:
    """A date comes first, or after the row's number."""
    words = line.split(maxsplit=2)
    if len(words) > 2 and words[0].isdigit() and len(words[1]) > 7:
        return is_stamp(words[1])
    return bool(words) and is_stamp(words[0])


def aligned_rows(lines: Iterable[str]) -> Iterator[Row]:
    above: list[_Line] = []
    body: list[_Line] = []
    gap: list[_Line] = []
    for number, raw in enumerate(lines, 1):
        line = raw.rstrip().expandtabs()
        if not is_dated_line(line):
            gap.append((number, line))
            if len(gap) > MAX_UNDATED_ROWS:
                raise FileError(f"the {MAX_UNDATED_ROWS:,} lines before {number} have no date")
            continue
        if not body or any(_is_header(text) for _, text in gap[-_HEADER_LINES:]):
            yield from _table_rows(above, body, gap[:2] if body and len(gap) > 3 else [])
            above, body = gap[2:] if body and len(gap) > 3 else gap, []
        else:
            body += gap
        body.append((number, line))
        gap = []
    yield from _table_rows(above, body, gap)


def _is_header(line: str) -> bool:
    words = _HEADING.findall(line)
    known = [word for word in words if read_heading(word) or find_unit(word)]
    return len(known) >= 2 and not any(map(is_number, words))


def _values(line: str) -> list[re.Match[str]]:
    phrases = list(_PHRASE.finditer(line))
    # Where wide gaps part all the cells, a single space is within one, as in 1 234,5.
    if len(phrases) > 2 and all(" " not in p[0] or is_number(p[0]) for p in phrases[1:]):
        first = list(_VALUE.finditer(line, 0, phrases[0].end()))
        return first + phrases[1:]
    return list(_VALUE.finditer(line))


def _table_rows(above: list[_Line], body: list[_Line], below: list[_Line]) -> Iterator[Row]:
    columns, counts = _columns(body)
    names = next((_loose_headings(line) for _, line in above[::-1] if _is_header(line)), [])
    # With a name for each value of each line, the order is enough, however the lines are spaced.
    if counts.keys() == {len(names)} and all(names):
        columns = []
    elif not columns:
        _require_full_lines(counts)
    for at, (number, line) in enumerate(above):
        if at < len(above) - _HEADER_LINES or is_label("total", line.strip().split("  ")[0]):
            yield number, _body_cells(line, columns)
        else:
            yield number, _header_cells(line, columns) if columns else _loose_headings(line)
    for number, line in body + below:
        yield number, _body_cells(line, columns)


def _columns(body: list[_Line]) -> tuple[list[Span], dict[int, _Line]]:
    """Where the figures stand, if they are lined up, and a line for each count of them."""
    spans: set[Span] = set()
    counts: dict[int, _Line] = {}
    for number, line in body:
        if is_dated_line(line):
            values = _values(line)
            spans.update(value.span() for value in values)
            counts.setdefault(len(values), (number, line))
    columns: list[Span] = []
    for start, end in sorted(spans):
        if columns and start < columns[-1][1]:
            columns[-1] = columns[-1][0], max(end, columns[-1][1])
        else:
            columns.append((start, end))
    return columns if len(columns) >= max(counts, default=0) else [], counts


def _require_full_lines(counts: dict[int, _Line]) -> None:
    figures = {
        sum(is_number(value[0]) or value[0] == "-" for value in _values(line)[1:]): number
        for number, line in counts.values()
    }
    if short := [number for count, number in figures.items() if 0 < count < max(figures)]:
        raise FileError(
            f"line {short[0]} has fewer figures than others, and the columns are not lined up, "
            'so it is not known which is missing; put "-" in its place'
        )


def _distance(one: Span, other: Span) -> int:
    """The gap between two spans; negative by as much as they overlap."""
    return max(one[0], other[0]) - min(one[1], other[1])


def _body_cells(line: str, columns: list[Span]) -> list[str]:
    if not columns:
        return [value[0] for value in _values(line)]
    cells = [""] * len(columns)
    at = 0
    for value in _values(line):
        span = value.span()
        while at + 1 < len(columns) and (
            _distance(span, columns[at + 1]) < _distance(span, columns[at])
            or columns[at + 1][1] <= span[0]
        ):
            at += 1
        cells[at] = f"{cells[at]} {value[0]}".lstrip()
    return cells


def _loose_headings(line: str) -> list[str]:
    headings: list[str] = (_PHRASE if "  " in line.strip() else _HEADING).findall(line)
    return ["", *headings] if headings and all(map(find_unit, headings)) else headings


def _header_cells(line: str, columns: list[Span]) -> list[str]:
    if any(is_number(word) or is_stamp(word) for word in line.split()):
        return _body_cells(line, columns)
    phrases: list[re.Match[str]] = []
    for phrase in _PHRASE.finditer(line):
        wide = sum(_distance(phrase.span(), column) < 0 for column in columns) > 1
        phrases += _HEADING.finditer(line, *phrase.span()) if wide else [phrase]
    # In a sparse line, a word that stands over no figures heads an empty column.
    reach = _REACH_CHARACTERS if 2 * len(phrases) > len(columns) else -1
    pairs = sorted(
        (_distance(phrase.span(), column), number, at)
        for number, phrase in enumerate(phrases)
        for at, column in enumerate(columns)
    )
    cells = [""] * len(columns)
    spare = dict(enumerate(phrases))
    for distance, number, at in pairs:
        if distance <= reach and number in spare and not cells[at]:
            cells[at] = spare.pop(number)[0]
    if spare and not _is_header(line) and len(spare) > 1:
        return _body_cells(line, columns)
    return cells + [phrase[0] for phrase in spare.values()]
