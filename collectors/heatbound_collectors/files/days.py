"""Printed dates as days: which number is the month, and what the year is."""

from datetime import date, timedelta

from heatbound_collectors.files import context
from heatbound_collectors.files.blocks import Block
from heatbound_collectors.files.dates import PrintedDate
from heatbound_collectors.files.errors import FileError, quote
from heatbound_collectors.files.options import ImportOptions

_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_NEAR = timedelta(days=45)


def settle_days(
    printed: dict[str, PrintedDate],
    block: Block,
    options: ImportOptions,
    *,
    hourly: bool,
    notes: list[str],
) -> dict[str, date | None]:
    """The day of each text, which come in the file's order; None where there is no such day."""
    order = options.date_order or _find_order(printed, block, hourly, notes)
    days = {text: each.as_date(order) for text, each in printed.items()}
    if not any(days.values()):
        raise FileError(f"{quote(next(iter(printed)))} is not a date; check it, and --date-order")
    yearless = {
        text: day for text, day in days.items() if day and "y" not in printed[text].parts(order)
    }
    if yearless:
        days |= _add_years(yearless, block, options, notes)
    return days


def _find_order(
    printed: dict[str, PrintedDate], block: Block, hourly: bool, notes: list[str]
) -> str:
    open_ = {text: each for text, each in printed.items() if each.order is None}
    if not open_:
        return "dmy"
    text, first = next(iter(open_.items()))
    by_custom = first.separator == "." or block.header.is_russian
    short_year = len(first.numbers) == 3 and first.numbers[2] < 100
    orders = ["dmy", "mdy", "ymd"] if short_year else ["dmy", "mdy"]
    readings = {order: [each.as_date(order) for each in open_.values()] for order in orders}
    valid = {order: [day for day in days if day] for order, days in readings.items()}
    most = max(map(len, valid.values()))
    if not most:
        return "dmy"
    spans = {o: (max(days) - min(days)).days + 1 for o, days in valid.items() if len(days) == most}
    # The wrong order scatters consecutive days over months, or years.
    tight = [o for o in spans if spans[o] < (5 if hourly else 100) * min(spans.values())]
    order = tight[0]
    if any(readings[other] != readings[order] for other in tight) and not (
        by_custom and order == "dmy"
    ):
        ways = " or ".join(f"{valid[each][0]} (--date-order {each})" for each in tight)
        raise FileError(f"{block.place()}: the date {quote(text)} may be {ways}")
    swapped = readings.get({"dmy": "mdy", "mdy": "dmy"}.get(order, order), [])
    for other, ours, theirs in zip(open_, readings[order], swapped, strict=True):
        if theirs and not ours:
            raise FileError(
                f"the date {quote(other)} is not {_ORDER_WORDS[order]}, as the others are; "
                f"correct it, or give --date-order {order} to have its rows rejected"
            )
    notes.append(f"dates are read {_ORDER_WORDS[order]} (--date-order changes it)")
    return order


def _add_years(
    days: dict[str, date], block: Block, options: ImportOptions, notes: list[str]
) -> dict[str, date | None]:
    turns: dict[str, int] = {}
    turn, previous = 0, next(iter(days.values()))
    for text, day in days.items():
        if abs(day.month - previous.month) > 6:
            turn += 1 if day.month < previous.month else -1
        turns[text], previous = turn, day
    earliest = min(turns.values())

    def from_year(year: int) -> dict[str, date | None]:
        return {
            text: PrintedDate((day.day, day.month), "dm").as_date(
                "dmy", year + turns[text] - earliest
            )
            for text, day in days.items()
        }

    if options.year:
        return from_year(options.year)
    years: set[int] = set()
    title = block.period_rows or block.above
    for mentioned in context.mentioned_dates(title) or context.mentioned_dates(block.below):
        for year in (mentioned.year - 1, mentioned.year, mentioned.year + 1):
            dated = [day for day in from_year(year).values() if day]
            if dated and min(dated) - _NEAR <= mentioned <= max(dated) + _NEAR:
                years.add(year)
    if len(years) != 1:
        cause = "points to several" if years else "does not give it"
        raise FileError(
            f"{block.place()}: the date {quote(next(iter(days)))} has no year, "
            f"and the text around the table {cause}; give --year"
        )
    notes.append(f"the year {min(years)} is from the text around the table (--year changes it)")
    return from_year(min(years))
