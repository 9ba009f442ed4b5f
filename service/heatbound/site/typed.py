"""Dates, numbers and text as people type them. What could be read in two ways is refused."""

import re
import unicodedata
from datetime import datetime

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_FIRST = re.compile(r"^(\d{4})[-./](\d\d?)[-./](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-./ ])(\d\d?|[a-zA-Z]{3,9})\2(\d{4})(?: (\d\d?)(:.*))?")
_COMMA_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(
    r"[-+]?\d{1,3}([ ,.'])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+|\d{1,3}( )\d{3}(?: \d{3})*"
)
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")


def tidied(text: str) -> str:
    """Without the differences that copying from a web page or a Mac makes, and nobody can see."""
    return unicodedata.normalize("NFC", re.sub("[\xa0\u202f]", " ", text))


def typed_number(text: str) -> float:
    """Raises ValueError.

    >>> [typed_number(text) for text in ("12,5", "1 250", "1,250.5", "1.250,5", "0,125")]
    [12.5, 1250, 1250.5, 1250.5, 0.125]
    """
    plain = unicodedata.normalize("NFKC", text).replace("−", "-")
    if _COMMA_OR_THOUSANDS.fullmatch(plain):
        either = plain.replace(",", "."), plain.replace(",", "")
        raise ValueError(f"{text} may be {' or '.join(either)}; write one of these")
    if grouped := _GROUPED.fullmatch(plain):
        plain = plain.replace(grouped[1] or grouped[2], "")
    if not _NUMBER.fullmatch(plain := plain.replace(",", ".")):
        raise ValueError(f"expected a number with no unit, not {text[:80]!r}")
    return int(plain) if plain.lstrip("+-").isdecimal() else float(plain)


def typed_moment(text: str) -> datetime:
    """Raises ValueError. The result has an offset only if the text has one.

    >>> {str(typed_moment(t)) for t in ("30.06.2024", "6/30/2024", "30 Jun 2024", "2024/6/30")}
    {'2024-06-30 00:00:00'}
    """
    iso = _YEAR_FIRST.sub(lambda date: f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}", text)
    if found := _YEAR_LAST.fullmatch(text):
        day, mark, named = int(found[1]), found[2], found[3][:3].lower()
        month = _MONTHS.index(named) + 1 if named in _MONTHS else int(named.isdecimal() and named)
        if named.isdecimal() and mark != ".":
            if day != month and max(day, month) <= 12:
                raise ValueError(f"{text} may have the day or the month first; write YYYY-MM-DD")
            month, day = sorted((day, month))
        iso = f"{found[4]}-{month:02}-{day:02}T{int(found[5] or 0):02}{found[6] or ''}"
    try:
        return datetime.fromisoformat(iso)
    except ValueError:
        raise ValueError(f"expected a date such as 2024-06-30, not {text[:80]!r}") from None
