"""Lays what was changed in a form over an entry as it is stored now. The rest is not touched."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from heatbound.errors import InputError
from heatbound.site.file import SiteFile, checked_site
from heatbound.site.sheets.overlay import Document
from heatbound.site.typed import typed_moment
from heatbound.web.forms import FieldError
from heatbound.web.pages.data import typed
from heatbound.web.pages.settings.fields import Field
from heatbound.web.visit import Visit
from heatbound.web.wording import N_

_UTC = ZoneInfo("UTC")
# The validating library's commonest causes.
_CAUSES = {
    r"expected greater than or equal to (?P<limit>\S+)": N_("It must be at least {limit}"),
    r"expected greater than (?P<limit>\S+)": N_("It must be more than {limit}"),
    r"expected less than or equal to (?P<limit>\S+)": N_("It must be at most {limit}"),
    r"expected a valid integer.*": N_("Enter a whole number"),
    r"is required": N_("Fill this in"),
    r"expected '.*": N_("Choose one of these"),
}


class Editor:
    """`prefix` tells its fields from those of another entry in the same form."""

    def __init__(
        self,
        visit: Visit,
        fields: Sequence[Field],
        stored: Document,
        *,
        zone: ZoneInfo = _UTC,
        prefix: str = "",
    ) -> None:
        self.visit, self.fields, self.stored, self.prefix = visit, fields, stored, prefix
        self.shown = {
            field.key: text for field in fields if (text := _as_text(field, stored, zone))
        }
        self.first_shown = self._first_shown()

    def _first_shown(self) -> dict[str, str]:
        """What the form held when it was opened, which tells this user's changes from another's."""
        if not self.visit.form:
            return self.shown
        try:
            first = json.loads(self.visit.text(f"{self.prefix}shown"))
            return {key: str(text) for key, text in first.items()}
        except (ValueError, RecursionError, AttributeError):
            raise InputError(self.visit._("This form is incomplete. Open it again")) from None

    @property
    def was_changed_meanwhile(self) -> bool:
        return self.first_shown != self.shown

    def text(self, key: str) -> str:
        return self.visit.text(self.prefix + key)

    def is_changed(self, field: Field) -> bool:
        is_retimed = field.kind == "moment" and bool(self.text(f"{field.key}.passage"))
        return is_retimed or self.text(field.key) != self.first_shown.get(field.key, "").strip()

    def edited(self, base: Document, fields: Iterable[Field], zone: ZoneInfo = _UTC) -> Document:
        """An emptied field goes back to its default."""
        document = deepcopy(base)
        for field in fields:
            if field.is_required:
                self.visit.required(self.prefix + field.key)
            if self.is_changed(field) and self.text(field.key):
                _put(document, field.key.split("."), self._value(field, zone))
            elif self.is_changed(field):
                _remove(document, field.key.split("."))
        return document

    def _value(self, field: Field, zone: ZoneInfo) -> object:
        name, text = self.prefix + field.key, self.text(field.key)
        if field.kind in ("number", "whole"):
            return typed.number(self.visit, name)
        if field.kind == "moment":
            return typed.moment(self.visit, name, zone).isoformat()
        if field.kind == "dates":
            try:
                return [typed_moment(day.strip()).date().isoformat() for day in text.split(";")]
            except ValueError as error:
                raise FieldError(name, str(error)) from None
        if field.key == "draw_pipes":
            return text.split()
        if field.key.endswith(".baud"):
            return typed.number(self.visit, name)
        return None if (field.key, text) == ("cold_water", "null") else text


def _as_text(field: Field, document: Document, zone: ZoneInfo) -> str:
    value: Any = document
    for key in field.key.split("."):
        if not isinstance(value, Mapping) or key not in value:
            return ""
        value = value[key]
    if field.key == "cold_water":
        return "null" if value is None else ""
    if value is None:
        return ""
    if field.kind == "moment":
        return f"{datetime.fromisoformat(value).astimezone(zone):%Y-%m-%dT%H:%M}"
    if isinstance(value, list):
        return "; ".join(value) if field.kind == "dates" else " ".join(sorted(value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _put(document: Document, path: Sequence[str], value: object) -> None:
    if len(path) == 1:
        document[path[0]] = value
    elif isinstance(group := document.setdefault(path[0], {}), dict):
        _put(group, path[1:], value)


def _remove(document: Document, path: Sequence[str]) -> None:
    if len(path) > 1 and isinstance(group := document.get(path[0]), dict):
        _remove(group, path[1:])
        if not group:
            del document[path[0]]
    elif len(path) == 1:
        document.pop(path[0], None)


def checked(given: Document, editors: Mapping[str, Editor]) -> SiteFile:
    """The site file's own checks. `editors` are by their entry's place, such as `meters.0`."""
    try:
        return checked_site(given, lambda path: ".".join(map(str, path)))
    except InputError as error:
        place, _, cause = str(error).split("\n")[0].partition(": ")
    root = max((root for root in editors if f"{place}.".startswith(f"{root}.")), key=len)
    editor, key = editors[root], place.removeprefix(root).lstrip(".")
    # The key's own field, that of the list which holds it, or the first of its group.
    for pattern, message in _CAUSES.items():
        if known := re.fullmatch(pattern, cause):
            cause = editor.visit._(message, **known.groupdict())
    keys = [field.key for field in editor.fields]
    listed = re.sub(r"\.\d+$", "", key)
    if found := [own for own in keys if own == listed or own.startswith(f"{key}.")]:
        raise FieldError(editor.prefix + (listed if listed in found else found[0]), cause)
    raise InputError(f"{key}: {cause}")
