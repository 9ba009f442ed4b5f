"""Text files: their encoding, their separator and their rows."""

import codecs
import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from charset_normalizer import from_bytes

from heatbound_collectors.files.aligned import aligned_rows, is_dated_line
from heatbound_collectors.files.dates import is_stamp
from heatbound_collectors.files.errors import MAX_ROWS, FileError, too_many_rows
from heatbound_collectors.files.meaning import read_heading
from heatbound_collectors.files.sheet import Row, Sheet
from heatbound_collectors.files.vocabulary import find_unit

_BLOCK_BYTES = 2**20
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", "│": "bars", ",": "commas"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CYRILLIC = ("cp1251", "cp866", "koi8-r", "mac-cyrillic")
_CUT = re.compile(r"\d+\s+\d+")
_DATE = re.compile(r"\d[-./]\d\d?[-./]\d")


def find_encoding(path: Path, stated: str | None) -> str:
    """An encoding in which the whole file is valid text within the limits."""
    with path.open("rb") as file:
        head = file.read(2**16)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if not marked and head.count(0) > len(head) / 5:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    encoding = stated or marked or "utf-8"
    fault = _first_fault(path, encoding)
    if fault and not (stated or marked):
        encoding = _legacy_encoding(head if not head.isascii() else fault[1])
        fault = _first_fault(path, encoding)
    if fault:
        raise FileError(
            f"line {fault[0]} is not valid {encoding} text; name the encoding with --encoding"
        )
    return encoding


def _first_fault(path: Path, encoding: str) -> tuple[int, bytes] | None:
    """The line that cannot be decoded, and the bytes around it."""
    decoder = codecs.getincrementaldecoder(encoding)()
    lines = 0
    with path.open("rb") as file:
        while True:
            block = file.read(_BLOCK_BYTES)
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                at = getattr(error, "start", 0)
                return lines + block[:at].count(b"\n") + 1, block[max(at - 999, 0) : at + 9999]
            if "\0" in text:
                raise FileError("this is not a text file or a workbook: it holds zero bytes")
            lines += max(text.count("\n"), text.count("\r"))
            # Indented JSON has many lines to a row, and is counted later.
            if lines > MAX_ROWS and text and "}" not in text:
                raise too_many_rows()
            if not block:
                return None


def _legacy_encoding(sample: bytes) -> str:
    """Statistics fail on a table with a few words, so known words are tried first."""

    def known_words(encoding: str) -> int:
        words = set(re.findall(r"[а-яА-Я]{3,20}", sample.decode(encoding, "replace")))
        return sum(bool(read_heading(word) or find_unit(word)) for word in sorted(words)[:500])

    best = max(_CYRILLIC, key=known_words)
    if known_words(best):
        return best
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    guess = from_bytes(sample).best()
    return guess.encoding if guess else "cp1251"


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding) as file:
        for line in file:
            if not line.startswith("```"):
                yield line.lstrip("\ufeff").rstrip("\x1a")
            else:
                yield "\n"


def text_sheet(path: Path, encoding: str) -> Sheet:
    separator = _find_separator([line[:20_000] for line in islice(read_lines(path, encoding), 500)])
    lines = read_lines(path, encoding)
    if separator is None:
        return Sheet(aligned_rows(lines), [f"{encoding} text in columns parted by spaces"])
    notes = [f"{encoding} text separated by {_SEPARATORS[separator]}"]
    return Sheet(_separated_rows(lines, separator), notes, separator=separator)


def _find_separator(lines: list[str]) -> str | None:
    """The one that sets a date apart in most lines; None for spaces."""

    def score(separator: str) -> tuple[int, int]:
        rows = [line.split(separator)[:100] for line in lines if separator in line]
        # Cutting "1,5   2,5" at its decimal commas leaves "5   2".
        rows = [row for row in rows if separator != "," or not any(map(_CUT.fullmatch, row))]
        dated = sum(any(is_stamp(cell.strip(' "\n')) for cell in row) for row in rows)
        return max(dated, len(rows) // 2 if separator != "," else 0), len(rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    spaced = sum(map(is_dated_line, lines))
    return None if spaced > 2 * scores[best][0] else best


def _separated_rows(lines: Iterator[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(
                separator in rest and _DATE.search(rest)
                for rest in (cell.partition("\n")[2] for cell in cells)
            ):
                raise FileError(f"line {line} opens a quotation mark that swallows later rows")
            yield line, list(map(str.strip, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(f"line {line} cannot be split into cells: {error}") from None
