"""The file reader's sentences. They name the command's options, where a form has its own fields."""

import re
from typing import NamedTuple

from heatbound.web.pages.data.words import Words
from heatbound.web.visit import Visit
from heatbound.web.wording import N_
from heatbound_collectors.files.table import WARNING

_ASIDE = re.compile(r" \(--[\w-]+ (changes it|writes one to edit)\)")
_FLAG = re.compile(r"(?:a )?--([a-z-]+)(?: (?:FILE|N|SERIAL|S/C|NAME=UNIT)\b)?")
_FIELDS = {
    "circuit": "Circuit",
    "table": "Table",
    "meter": "Meter",
    "kind": "Figures",
    "stamp": "A row’s time is",
    "date-order": "Order in dates",
    "year": "Year",
    "timezone": "The file’s clock",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "accept-totals": "Import although a printed total disagrees",
    "column-unit": "Unit",
    "mapping": "Columns",
    "save-mapping": "Columns",
}
# The commonest, in the form's own words: the sentence, what to say, and the field that mends it.
_KNOWN = (
    (
        r'column "(?P<column>.*)" has no unit;.* suggest (?P<unit>\S+?)\. If that is right.*',
        N_(
            "The column “{column}” has no unit. The file’s own flows and temperatures suggest "
            "{unit}. Choose its unit under Columns"
        ),
        None,
    ),
    (
        r'column "(?P<column>.*)" has no unit.*',
        N_("The column “{column}” has no unit. Choose it under Columns"),
        None,
    ),
    (
        r"the file names no meter;.*",
        N_("The file names no meter. Choose the circuit that it belongs to"),
        "circuit",
    ),
    (
        r"meter ['\"](?P<meter>.*)['\"] is not in the site file;.*",
        N_("The file’s meter, {meter}, is not listed. Choose the circuit that it belongs to"),
        "circuit",
    ),
    (
        r"several tables would go to .*",
        N_("The file holds several tables or meters. Choose the one for this circuit"),
        "table",
    ),
    (
        r"(?:meter \S+ feeds \d+ circuits|for meter \S+, say what goes where).*",
        N_("This meter feeds several circuits. Choose a table, and the circuit that it belongs to"),
        "table",
    ),
    (
        r".*: none of the columns .* is a known measurement;.*",
        N_("No column’s name is a known measurement. Say what they hold under Columns"),
        None,
    ),
    (
        r'column "(?P<column>.*)" may hold a counter or each row\'s own amount.*',
        N_("The column “{column}” may hold a counter, or each row’s own amount. Say which"),
        "kind",
    ),
    (
        r'"(?P<column>.*)" is left out: the table\'s pressures are too high for (?P<unit>\S+) .*',
        N_("“{column}” is left out: its pressures are too high for {unit}. Choose its unit"),
        None,
    ),
    (
        r"the table's pressures are too high for (?P<unit>\S+) .*",
        N_("too high for {unit}; choose the unit"),
        None,
    ),
    (
        r"taken as gauge; .*",
        N_("taken as gauge; if it is absolute, choose a unit with “abs”"),
        None,
    ),
)


class Remark(NamedTuple):
    text: str
    is_english: bool
    field: str | None = None


def remark(visit: Visit, sentence: str) -> Remark:
    sentence = _ASIDE.sub("", sentence.removeprefix(WARNING))
    for pattern, message, field in _KNOWN:
        if found := re.fullmatch(pattern, sentence):
            values = found.groupdict()
            if "unit" in values:
                values["unit"] = Words(visit).unit(values["unit"])
            return Remark(visit._(message, **values), False, field)
    if (relayed := visit.relay(sentence)) != sentence:
        return Remark(relayed, False)
    flags = [flag for flag in _FLAG.findall(sentence) if flag in _FIELDS]

    def named(flag: re.Match[str]) -> str:
        return f"“{visit._(_FIELDS[flag[1]])}”" if flag[1] in _FIELDS else flag[0]

    return Remark(_FLAG.sub(named, sentence), True, flags[0].replace("-", "_") if flags else None)
