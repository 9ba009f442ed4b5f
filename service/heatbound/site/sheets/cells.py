"""A cell's text as the value that a site file would hold."""

import re
from datetime import datetime

from heatbound.errors import InputError
from heatbound.site.file import load_yaml
from heatbound.site.sheets.columns import Schema, kinds_of

_DAY_FIRST = re.compile(r"(\d\d?)\.(\d\d?)\.(\d{4})(?: (\d\d?):(\d\d)(?::(\d\d))?)?")
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[ \xa0\u202f]\d{3})+(?:[.,]\d+)?")
_COMMA_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?")


def value_of(text: str, schema: Schema, *, is_percent: bool = False) -> object:
    """Raises ValueError. A time with no offset stays so, to be put on its station's clock.

    >>> value_of("12,5", {"type": "number"}), value_of("007", {"type": "string"})
    (12.5, '007')
    """
    if text == "null":
        return None
    kinds = kinds_of(schema)
    types = {kind.get("format") or kind.get("type") for kind in kinds}
    if text.startswith(("{", "[")) and types & {"array", "object"}:
        return _nested(text)
    if "array" in types:
        items = next(kind.get("items", {}) for kind in kinds if kind.get("type") == "array")
        return [value_of(part, items) for part in re.split(r"\s*[;,\n]\s*", text) if part]
    if types & {"date", "date-time"}:
        moment = _moment(text)
        return moment if "date-time" in types else moment.date().isoformat()
    if types & {"number", "integer"}:
        try:
            return _number(text.removesuffix("%").strip() if is_percent else text)
        except ValueError:
            if "string" not in types:
                raise
    choices = [choice for kind in kinds for choice in kind.get("enum", ())]
    return next((choice for choice in choices if str(choice).lower() == text.lower()), text)


def _number(text: str) -> float:
    if _COMMA_OR_THOUSANDS.fullmatch(text):
        either = text.replace(",", "."), text.replace(",", "")
        raise ValueError(f"{text} may be {' or '.join(either)}; write one of these")
    plain = ("".join(text.split()) if _GROUPED.fullmatch(text) else text).replace("−", "-")
    if not _NUMBER.fullmatch(plain := plain.replace(",", ".")):
        raise ValueError(f"expected a number with no unit, not {text[:80]!r}")
    return int(plain) if plain.lstrip("+-").isdecimal() else float(plain)


def _moment(text: str) -> datetime:
    iso = text
    if found := _DAY_FIRST.fullmatch(text):
        day, month, year, hour, minute, second = (int(part or 0) for part in found.groups())
        iso = f"{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"
    try:
        return datetime.fromisoformat(re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", iso))
    except ValueError:
        raise ValueError(
            f"expected a date such as 2024-06-30 or 30.06.2024, not {text[:80]!r}"
        ) from None


def _nested(text: str) -> object:
    try:
        return load_yaml(text.encode(), "the cell")[0]
    except InputError as error:
        raise ValueError(str(error)) from None
