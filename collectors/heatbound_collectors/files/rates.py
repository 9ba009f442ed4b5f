"""Archives that print each row's amount as a rate: t/h in hourly rows, Gcal/day in daily ones."""

import re
from dataclasses import replace

from heatbound_collectors.files.dates import DAY_S
from heatbound_collectors.files.meaning import AMOUNTS
from heatbound_collectors.files.sequence import Sequence
from heatbound_collectors.files.sources import Source, in_use
from heatbound_collectors.files.table import WARNING
from heatbound_collectors.files.vocabulary import UNITS, Unit, find_unit

_PER_DAY = re.compile(r"(.+?)(?:/| в | per )(?:сут(?:ки)?|день|d|day)\.?", re.IGNORECASE)


def read_rates_as_amounts(sources: list[Source], sequence: Sequence, notes: list[str]) -> None:
    if sequence.interval_s == DAY_S:
        for source in in_use(sources, *AMOUNTS):
            found = _PER_DAY.fullmatch(source.meaning.unknown_unit.strip())
            if found and (unit := find_unit(found[1])) and unit.quantity in AMOUNTS:
                _make_amount(source, unit)
    # Only calculators' archives print a mass flow, and theirs are means rather than spot readings.
    elif sequence.interval_s == 3600 and in_use(sources, "mass_flow"):
        given = {source.what for source in in_use(sources, *AMOUNTS)}
        for source in in_use(sources, "mass_flow", "power"):
            unit = UNITS.get(source.unit.name.removesuffix("/h")) if source.unit else None
            if unit and unit.quantity in AMOUNTS and unit.quantity not in given:
                _make_amount(source, unit)
                notes.append(f"{WARNING}{source.name} is taken as the mean of its hour")


def _make_amount(source: Source, unit: Unit) -> None:
    source.what, source.unit = unit.quantity, unit
    source.meaning = replace(source.meaning, kind="records")
