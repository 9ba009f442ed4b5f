"""Numbers and times as a page shows them. What is missing is a dash, never zero."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from babel import dates

from heatbound.billing.words import number, words
from heatbound.hours.results import HeatUnit
from heatbound.metrology.quantity import Quantity
from heatbound.site.alerting import Language
from heatbound_collectors.units import GJ_PER

MISSING = "—"
_LOCALES = {"en": "en_GB", "ru": "ru"}  # day first, and a clock of 24 hours
_UNBOUNDED_DIGITS = 4
_SIZES = ("value", "bias", "bias_bound", "bound", "lower", "upper")
_RUSSIAN_UNITS = {
    "t/h": "т/ч",
    "m³/h": "м³/ч",
    "kW": "кВт",
    "MW": "МВт",
    "kJ/kg": "кДж/кг",
    "kg/m³": "кг/м³",
    "s": "с",
}
_UNIT_KEYS = {"m³": "m3", "°C": "c", "K": "k", "MPa": "mpa"}


def decimals_for(size: float, digits: int = 2) -> int:
    """The decimals that leave a size so many significant digits; negative for tens and hundreds.

    >>> decimals_for(0.0332), decimals_for(1.7), decimals_for(250), decimals_for(0.0996)
    (3, 1, -1, 2)
    """
    rounded = abs(float(f"{size:.{digits}g}"))
    return min(digits - 1 - math.floor(math.log10(rounded)), 6) if rounded else 0


def unbroken(text: str) -> str:
    """Keeps each number on one line with the unit after it.

    >>> unbroken("7.39 t, after 3 readings").split(" ")
    ['7.39\\xa0t,', 'after', '3', 'readings']
    """
    return re.sub(r"(?<=\d) (?=(?:%|°C|[^\W\d][\w/³·]{0,4})(?![\w/]))", "\u00a0", text)


def _supported(value: float, bound: float | None) -> int:
    return decimals_for(bound) if bound else max(decimals_for(value, _UNBOUNDED_DIGITS), 0)


@dataclass(frozen=True)
class Show:
    language: Language
    heat_unit: HeatUnit
    chosen_zone: ZoneInfo | None  # None shows each station's own time
    home_zone: ZoneInfo  # for what belongs to no station

    def number(self, value: float | Decimal | None, decimals: int | None = None) -> str:
        """With no `decimals`, a Decimal keeps all its digits and a float up to three."""
        if value is None or not math.isfinite(value):
            return MISSING
        if decimals is None and isinstance(value, Decimal):
            decimals = max(-int(value.as_tuple().exponent), 0)
        if decimals is not None and decimals < 0:
            value, decimals = round(float(value), decimals), 0
        return number(value, decimals, self.language)

    def significant(self, value: float | None, digits: int = 3) -> str:
        if value is None or not math.isfinite(value):
            return MISSING
        return self.number(value, max(decimals_for(value, digits), 0))

    def rounded(self, value: float | None, bound: float | None) -> str:
        """To the last of the bound's two significant digits."""
        if value is None or not math.isfinite(value):
            return MISSING
        is_bounded = bound is not None and math.isfinite(bound)
        return self.number(value, _supported(value, bound if is_bounded else None))

    def value(self, quantity: Quantity | None) -> str:
        return self.rounded(quantity.value, quantity.bound) if quantity else MISSING

    def bound(self, quantity: Quantity) -> str:
        """`± 0.12`; or `+0.50 −0.12`, where a leak widens the upper side."""
        if quantity.bound is None:
            return "±\u00a0?"
        below = self.rounded(quantity.bound, quantity.bound)
        if quantity.upper is None:
            return f"+?\u00a0−{below}"
        above = self.rounded(quantity.upper - quantity.value, quantity.bound)
        return f"±\u00a0{below}" if above == below else f"+{above}\u00a0−{below}"

    def quantity(self, quantity: Quantity | None) -> str:
        if quantity is None:
            return MISSING
        return f"{self.value(quantity)} {self.bound(quantity)}\u00a0{self.unit(quantity.unit)}"

    def percent(self, value: float | None, decimals: int | None = None) -> str:
        """With no `decimals`, two significant digits."""
        shown = self.significant(value, 2) if decimals is None else self.number(value, decimals)
        return shown if shown == MISSING else f"{shown}\u00a0%"

    def share(self, part: float, whole: float) -> str:
        """Rounded down, so that 100 % means all."""
        if not whole:
            return MISSING
        tenths = math.floor(1000 * part / whole + 1e-6)
        return self.percent(tenths / 10, 0 if tenths in (0, 1000) else 1)

    def unit(self, name: str | None = None) -> str:
        """A unit's symbol in the language; with no name, the chosen unit of heat."""
        name = name or self.heat_unit
        if self.language == "ru" and name in _RUSSIAN_UNITS:
            return _RUSSIAN_UNITS[name]
        return words("units", self.language).get(_UNIT_KEYS.get(name, name), name)

    def from_gj(self, heat_gj: float) -> float:
        return heat_gj / float(GJ_PER[self.heat_unit])

    def in_heat_unit(self, heat: Quantity | None) -> Quantity | None:
        """`heat` is in GJ."""
        if heat is None:
            return None
        sizes = {name: getattr(heat, name) for name in _SIZES}
        known = {name: self.from_gj(size) for name, size in sizes.items() if size is not None}
        return heat.model_copy(update={**known, "unit": self.heat_unit})

    def term(self, section: str, key: str) -> str:
        """A word that statements use too, from `billing/words.yaml`."""
        return words(section, self.language).get(key, key)

    def zone(self, own: ZoneInfo | str | None = None) -> ZoneInfo:
        """The zone in which to show the times of a station whose own zone is given."""
        return self.chosen_zone or (
            ZoneInfo(own) if isinstance(own, str) else own or self.home_zone
        )

    def time(self, moment: datetime | None, own: ZoneInfo | str | None = None) -> str:
        """With no `own`, a moment that carries a named zone is taken to be in its station's."""
        return self.unambiguous(moment, "d MMM y, HH:mm", own)

    def clock(self, moment: datetime | None, own: ZoneInfo | str | None = None) -> str:
        return self.unambiguous(moment, "HH:mm", own)

    def unambiguous(
        self, moment: datetime | None, pattern: str, own: ZoneInfo | str | None = None
    ) -> str:
        """With the offset, in the hour that comes twice when the clocks go back."""
        shown = self.pattern(moment, pattern, own)
        if moment is None:
            return shown
        local = self._local(moment, own)
        is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        return f"{shown}\u00a0{self.offset(moment, own)}" if is_repeated else shown

    def span(self, start: datetime, end: datetime, own: ZoneInfo | str | None = None) -> str:
        first, last = (self.pattern(edge, "d MMM y, HH:mm", own) for edge in (start, end))
        before, after = self.offset(start, own), self.offset(end, own)
        return f"{first}{'' if before == after else f' ({before})'} – {last} ({after})"

    def offset(self, moment: datetime, own: ZoneInfo | str | None = None) -> str:
        sign, hours, minutes = (text := self.pattern(moment, "xx", own))[0], text[1:3], text[3:]
        shown = f"{sign.replace('-', '−')}{int(hours)}{'' if minutes == '00' else ':' + minutes}"
        return "UTC" if shown == "+0" else f"UTC{shown}"

    def pattern(
        self, moment: datetime | None, pattern: str, own: ZoneInfo | str | None = None
    ) -> str:
        if moment is None:
            return MISSING
        local = self._local(moment, own)
        return dates.format_datetime(local, pattern, locale=_LOCALES[self.language])

    def _local(self, moment: datetime, own: ZoneInfo | str | None) -> datetime:
        carried = moment.tzinfo if isinstance(moment.tzinfo, ZoneInfo) else None
        return moment.astimezone(self.zone(own or carried))

    def day(self, day: date | None, pattern: str = "d MMM y") -> str:
        """A day is the station's whatever zone is chosen, so a datetime is not converted."""
        if day is None:
            return MISSING
        return dates.format_date(day, pattern, locale=_LOCALES[self.language])

    def month(self, day: date) -> str:
        return self.day(day, "LLLL y").capitalize()

    def duration(self, span: timedelta, *, has_direction: bool = False) -> str:
        is_round = not span % timedelta(hours=1) and not (span.days and span.seconds)
        return dates.format_timedelta(
            span,
            threshold=1 if is_round and span.days < 8 else 1.9,
            add_direction=has_direction,
            locale=_LOCALES[self.language],
        )

    def ago(self, moment: datetime | None) -> str:
        if moment is None:
            return MISSING
        return self.duration(moment - datetime.now(UTC), has_direction=True)
