"""A user's word on what each column holds, kept in a YAML file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

import yaml

from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.meaning import FIELDS, Meaning, read_heading
from heatbound_collectors.files.table import Column
from heatbound_collectors.files.vocabulary import ROLES, Unit, compact, find_unit, units_of

_MAX_BYTES = 2**20
_PREFACE = """\
# What each column holds; pass this file with --mapping.
# A column is `ignore`, a role (time, start, end, hour, meter, system, faults), or a field with
# the unit of the file's figures, such as {field: supply_mass_t, unit: kg}.
# heat_gj is heat per row; heat_total_gj is a counter.
"""


@dataclass(frozen=True, slots=True)
class ColumnMapping:
    columns: Mapping[str, Meaning]
    """By compact heading. A meaning has a unit only where the mapping states one."""

    def meaning_of(self, heading: str) -> Meaning | None:
        return self.columns.get(compact(heading))


def load_mapping(path_or_text: Path | str) -> ColumnMapping:
    """Read a mapping from a `Path`, or from its text. A string is never taken for a path."""
    try:
        source = path_or_text.read_bytes() if isinstance(path_or_text, Path) else path_or_text
        if len(source) > _MAX_BYTES:
            raise FileError("the mapping is larger than 1 MiB")
        # Every scalar stays text, so that headings such as NO and 1 survive.
        document = yaml.load(source, yaml.BaseLoader)
    except OSError as error:
        raise FileError(f"cannot read the mapping: {error.strerror}") from None
    except (yaml.YAMLError, RecursionError) as error:
        cause = " ".join(str(error).split())
        raise FileError(f"the mapping is not valid YAML: {cause}") from None
    columns = document.get("columns") if isinstance(document, dict) else None
    if not isinstance(columns, dict) or len(document) > 1:
        raise FileError("a mapping has one key, columns, with a line for each heading")
    return ColumnMapping({compact(name): _entry(name, entry) for name, entry in columns.items()})


def _entry(heading: str, entry: object) -> Meaning:
    where = f"the mapping of {quote(heading)}"
    keys = entry if isinstance(entry, dict) else {"field": entry}
    name, unit = keys.get("field"), keys.get("unit", "")
    if not isinstance(name, str) or not isinstance(unit, str) or keys.keys() - {"field", "unit"}:
        raise FileError(f"{where} must be a field, or {{field: …, unit: …}}")
    if name == "ignore" or name in ROLES:
        return Meaning(name)
    meaning = FIELDS.get(name) or read_heading(name)
    if meaning is None or not meaning.is_quantity:
        nearest = get_close_matches(name[:80], [*FIELDS, *ROLES, "ignore"], n=1, cutoff=0)
        raise FileError(f"{where}: unknown field {quote(name)}; the nearest is {nearest[0]}")
    return replace(meaning, unit=require_unit(unit, meaning.what, where) if unit else None)


def require_unit(text: str, quantity: str, where: str) -> Unit:
    unit = find_unit(text)
    if unit is None or unit.quantity != quantity:
        known = ", ".join(unit.name for unit in units_of(quantity))
        raise FileError(f"{where}: {quote(text)} is not a unit of {quantity}; use one of {known}")
    return unit


def mapping_text(columns: Iterable[Column]) -> str:
    """The mapping file that reads these columns in the same way again."""
    entries: dict[str, object] = {}
    for column in columns:
        if column.field and column.unit:
            entries[column.heading] = {"field": column.field, "unit": column.unit}
        elif column.field or column.heading not in entries:
            entries[column.heading] = column.field or "ignore"
    return _PREFACE + yaml.safe_dump({"columns": entries}, allow_unicode=True, sort_keys=False)
