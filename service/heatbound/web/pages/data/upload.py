"""Uploading a file: see how it is read, mend that, and only then store it."""

import json
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Any

from fastapi import APIRouter, Response

from heatbound.errors import ConflictError
from heatbound.operations.access import digest
from heatbound.operations.import_files import import_tables
from heatbound.operations.upload import Look, TableLook, look_over
from heatbound.web.forms import REFUSALS, FieldError
from heatbound.web.pages.data import typed
from heatbound.web.pages.data.carried import Carried, carried_file
from heatbound.web.pages.data.frame import Corrector, render
from heatbound.web.pages.data.remarks import remark
from heatbound.web.visit import Visit
from heatbound_collectors.files import Column, FileError, ImportOptions, load_mapping
from heatbound_collectors.files.meaning import FIELDS
from heatbound_collectors.files.vocabulary import UNITS

router = APIRouter(prefix="/upload")

_TEXT_OPTIONS = ("meter", "kind", "stamp", "date_order", "timezone", "encoding", "decimal")
_FOR_ANY_TABLE = ("heading.", "field.", "unit.", "year", *_TEXT_OPTIONS[2:])
_SEEN = timedelta(days=366)
_ROLES = ("time", "start", "end", "hour", "meter", "system", "faults")


@router.get("")
def choose(visit: Corrector) -> Response:
    return render(visit, "upload", choices=typed.circuit_choices(visit))


@router.post("")
def step(visit: Corrector) -> Response:
    try:
        file = carried_file(visit)
    except REFUSALS as error:
        return choose(visit.refused(error))
    look = Look(
        columns=[Column(heading, None, None) for heading in typed.numbered(visit, "heading")]
    )
    try:
        circuit = typed.circuit(visit).path if visit.text("circuit") else None
        look = look_over(visit.database, file.content, file.name, circuit, _options(visit))
        if visit.text("step") == "confirm" and not look.refusal:
            return _confirm(visit, file, look)
        _point_at_the_remedy(visit, look)
    except REFUSALS as error:
        visit.refused(error)
    return _preview(visit, file, look)


def _point_at_the_remedy(visit: Visit, look: Look) -> None:
    if look.refusal and (told := remark(visit, look.refusal)).field:
        has_one_table = len({table.number for table in look.contents}) == 1 < len(look.contents)
        field = "meter" if told.field == "table" and has_one_table else told.field
        visit.refused(FieldError(field, told.text))


def _preview(visit: Visit, file: Carried, look: Look) -> Response:
    own = {heading: (field, unit) for heading, field, unit in _mendings(visit)}
    # A choice stays in the form, to be undone, even where it has hidden its column.
    listed = {column.heading for column in look.columns}
    columns = [*look.columns, *(Column(name, None, None) for name in own if name not in listed)]
    return render(
        visit,
        "preview",
        status_code=422 if look.refusal else 200,
        file=file,
        look=look,
        columns=columns,
        own=own,
        seal=_seal(look),
        remark=partial(remark, visit),
        choices=typed.circuit_choices(visit),
        fields=FIELDS,
        roles=_ROLES,
        units=UNITS,
    )


def _confirm(visit: Visit, file: Carried, look: Look) -> Response:
    if visit.text("seal") != _seal(look):
        raise ConflictError(
            visit._(
                "Nothing was stored: the form or the stored data changed after the preview. "
                "This is how the file reads now. Check it, and import again"
            )
        )
    reason = typed.reason(visit) if visit.text("replace") else None
    receipt, _ = import_tables(visit.database, look.routed, visit.caller.actor, reason)
    imported = {(entry.table.number, entry.table.serial) for entry in look.routed}
    has_more = any((table.number, table.serial) not in imported for table in look.contents)
    kept = [(name, value) for name, value in visit.form.items() if name.startswith(_FOR_ANY_TABLE)]
    shown = {"file": file, "look": look, "receipt": receipt, "has_more": has_more, "kept": kept}
    return render(visit, "imported", days_of=_days_of, **shown)


def _days_of(table: TableLook) -> dict[str, date]:
    """The table's days, as a station's page takes them; of a long one, the last."""
    assert table.span and table.circuit
    start, end = (moment.astimezone(table.circuit.station.zone) for moment in table.span)
    after = (end - timedelta.resolution).date() + timedelta(days=1)
    return {"start": min(max(start.date(), after - _SEEN), after - timedelta(days=1)), "end": after}


def _seal(look: Look) -> str:
    """With the conflicts, so that no more readings are overruled than were shown."""
    return digest(f"{look.seal} {look.forecast['conflict']}")


def _mendings(visit: Visit) -> list[tuple[str, str, str]]:
    """Each heading for which a field or a unit is chosen."""
    chosen = (
        (heading, visit.text(f"field.{index}"), visit.text(f"unit.{index}"))
        for index, heading in enumerate(typed.numbered(visit, "heading"))
    )
    return [entry for entry in chosen if any(entry[1:])]


def _options(visit: Visit) -> ImportOptions:
    given: dict[str, Any] = {name: visit.text(name) for name in _TEXT_OPTIONS if visit.text(name)}
    given |= {name: _whole(visit, name) for name in ("table", "year") if visit.text(name)}
    options = ImportOptions(accept_totals=bool(visit.text("accept_totals")))
    for name, value in given.items():
        try:
            options = replace(options, **{name: value})
        except FileError as error:
            raise FieldError(name, remark(visit, str(error)).text) from None
    mapped, units = {}, {}
    for heading, field, unit in _mendings(visit):
        if field:
            _check_unit(visit, heading, field, unit)
            mapped[heading] = {"field": field, "unit": unit}
        else:
            units[heading] = unit
    try:
        text = json.dumps({"columns": mapped}, ensure_ascii=False)
        return replace(options, column_units=units, mapping=load_mapping(text) if mapped else None)
    except FileError as error:
        raise FieldError("columns", str(error)) from None


def _check_unit(visit: Visit, heading: str, field: str, unit: str) -> None:
    if field in FIELDS and unit in UNITS and UNITS[unit].quantity != FIELDS[field].what:
        cause = visit._("“{column}”: this unit does not fit what it is read as", column=heading)
        raise FieldError("columns", cause)


def _whole(visit: Visit, field: str) -> int:
    if not isinstance(value := typed.number(visit, field), int):
        raise FieldError(field, visit._("Enter a whole number"))
    return value
