"""A correction's advice, with the forms' names, the page's heat unit and the station's clock."""

import re
from datetime import datetime

from heatbound.web.pages.data.words import Words
from heatbound.web.visit import Visit
from heatbound.web.wording import N_
from heatbound_collectors.reading import COUNTER_FIELDS

_COUNTER = re.compile(rf"\b(?:{'|'.join(COUNTER_FIELDS)})\b")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[+-]\d\d:\d\d")
_MISFIT = r" (?P<field>\w+) (?P<typed>\S+) does not fit .* count, (?P<nearest>\S+): .*"
_KNOWN = {
    f"The closing{_MISFIT}": N_(
        "“{field}” of the old meter, {typed}, does not fit its nearest count, {nearest}. "
        "Check the digits and the unit."
    ),
    f"The opening{_MISFIT}": N_(
        "“{field}” of the new meter, {typed}, does not fit its nearest count, {nearest}. "
        "Check the digits and the unit."
    ),
    r"In the site file, give meter (?P<serial>.+) `until: (?P<time>\S+)`.*": N_(
        "In Settings, an administrator should set “In service until” of meter {serial} to {time}, "
        "so that what it counts elsewhere is not booked here."
    ),
    r"In the .*, list meter (?P<serial>.+) for (?P<path>\S+) with `from: (?P<time>\S+)`.": N_(
        "In Settings, an administrator should list meter {serial} for {path}, with "
        "“In service from” {time}."
    ),
}


def reworded(visit: Visit, sentence: str) -> str:
    words = Words(visit)

    def on_its_own_clock(found: re.Match[str]) -> str:
        moment = datetime.fromisoformat(found[0])
        return f"{visit.show.day(moment.date())}, {moment:%H:%M}"

    text = _known(words, sentence) or visit.relay(sentence)
    text = _COUNTER.sub(lambda found: visit._("“{field}”", field=words.name(found[0])), text)
    return _MOMENT.sub(on_its_own_clock, text)


def _known(words: Words, sentence: str) -> str | None:
    for pattern, message in _KNOWN.items():
        if found := re.fullmatch(pattern, sentence):
            values = found.groupdict()
            if field := values.get("field"):
                for name in ("typed", "nearest"):
                    count = words.value(field, float(values[name]), 9)
                    values[name] = f"{count}\xa0{words.unit_of(field)}"
                values["field"] = words.name(field)
            return words.visit._(message, **values)
    return None
