"""A cell's text as the value that a site file would hold."""

import re

from heatbound.errors import InputError
from heatbound.site.file import load_yaml
from heatbound.site.sheets.columns import Schema, kinds_of
from heatbound.site.typed import typed_moment, typed_number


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
        moment = typed_moment(text)
        return moment if "date-time" in types else moment.date().isoformat()
    if types & {"number", "integer"}:
        try:
            return typed_number(text.removesuffix("%").strip() if is_percent else text)
        except ValueError:
            if "string" not in types:
                raise
    choices = [choice for kind in kinds for choice in kind.get("enum", ())]
    return next((choice for choice in choices if str(choice).lower() == text.lower()), text)


def _nested(text: str) -> object:
    try:
        return load_yaml(text.encode(), "the cell")[0]
    except InputError as error:
        raise ValueError(str(error)) from None
