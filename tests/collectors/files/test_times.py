from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.collectors.files.support import one_table, periods, read, refusal, values, write

TALLINN = "Europe/Tallinn"


def records(*stamps, heading="Date", above=""):
    return above + f"{heading};heat_gj\n" + "".join(f"{stamp};1.5\n" for stamp in stamps)


def local(table):
    return [f"{start[:16]} {end[:16]}" for start, end in periods(table)]


@pytest.mark.parametrize(
    "stamp",
    [
        "2026-01-31 13:00",
        "2026/01/31 13:00:00.000",
        "31.01.26 13:00",
        "31.01.2026 г. 13:00",
        "1/31/2026 1:00 PM",
        "31 Jan 2026 13:00",
        "Jan 31, 2026 1:00 pm",
        "31 января 2026 13:00",
        "Sat 31-Jan-26 13:00",
        "13:00 31.01.2026",
        "31.01.2026 13",
        "20260131 13:00",
        "2026-01-31T10:00:00Z",
        "2026-01-31T05:00-05:00",
        "2026-01-31 15:30:00 +0530",
        "46053.5416666667",
        "1769853600",
        "1769853600000",
    ],
)
def test_spellings_of_one_instant(tmp_path, stamp):
    table = one_table(tmp_path, f"Time;heat_total_gj\n{stamp};400\n")
    assert values(table, "time") == [datetime(2026, 1, 31, 10, tzinfo=UTC)]


def test_day_or_month(tmp_path):
    text = records("01/02/2026", "01/03/2026")
    assert "2026-02-01 (--date-order dmy) or 2026-01-02 (--date-order mdy)" in refusal(
        tmp_path, text
    )
    assert (
        local(one_table(tmp_path, text, date_order="mdy"))[0] == "2026-01-02T00:00 2026-01-03T00:00"
    )
    assert (
        local(one_table(tmp_path, text, date_order="dmy"))[0] == "2026-02-01T00:00 2026-03-01T00:00"
    )
    assert "as the others are" in refusal(
        tmp_path, records("13/01/2026", "14/01/2026", "01/15/2026")
    )


@pytest.mark.parametrize(
    "above",
    [
        "за 01 мес 26 г.\n",
        "January 2026\n",
        "Поверка 03.04.2021\nза период 30.12.2025 - 01.01.2026\n",
    ],
)
def test_the_year_comes_from_the_heading_and_turns(tmp_path, above):
    table = one_table(tmp_path, records("30.12", "31.12", "01.01", above=above))
    assert [start[:10] for start, _ in periods(table)] == ["2025-12-30", "2025-12-31", "2026-01-01"]


def test_no_year(tmp_path):
    assert "--year" in refusal(tmp_path, records("28.02", "29.02"))
    assert local(one_table(tmp_path, records("28.02", "29.02"), year=2024))[1][:10] == "2024-02-29"


LAST_HOURS = ["2026-01-31T22:00 2026-01-31T23:00", "2026-01-31T23:00 2026-02-01T00:00"]


@pytest.mark.parametrize(
    "heading, stamps",
    [
        ("Дата", ["31.01.2026 22:00", "31.01.2026 23:00"]),
        ("Дата", ["31.01.2026 23:00", "31.01.2026 24:00"]),
        ("Дата", ["31.01.2026 22:59:59", "31.01.2026 23:59:59"]),
        ("Дата", ["31.01.2026 22:00-23:00", "31.01.2026 23:00-00:00"]),
        ("Дата;Время", ["31.01.2026;22:00", ";23:00"]),
        ("Дата;Час", ["31.01.2026;23", "31.01.2026;24"]),
        ("Дата;Час", ["31.01.2026;22-23", "31.01.2026;23-24"]),
        ("Date;From;To", ["2026-01-31;22:00;23:00", "2026-01-31;23:00;00:00"]),
        ("Period end", ["2026-01-31 23:00", "2026-02-01 00:00"]),
        ("start;end", [span.replace(" ", ";") for span in LAST_HOURS]),
    ],
)
def test_hourly_periods(tmp_path, heading, stamps):
    assert local(one_table(tmp_path, records(*stamps, heading=heading))) == LAST_HOURS


@pytest.mark.parametrize(
    "heading, stamps",
    [
        ("Месяц", ["январь 2026", "февраль 2026"]),
        ("Month", ["2026-01", "2026-02"]),
        ("Дата", ["01.01.2026", "01.02.2026"]),
        ("Дата", ["31.01.2026", "28.02.2026"]),
        ("From;To", ["2026-01-01;2026-01-31", "2026-02-01;2026-02-28"]),
        ("From;To", ["2026-01-01;2026-02-01", "2026-02-01;2026-03-01"]),
    ],
)
def test_monthly_periods(tmp_path, heading, stamps):
    assert local(one_table(tmp_path, records(*stamps, heading=heading))) == [
        "2026-01-01T00:00 2026-02-01T00:00",
        "2026-02-01T00:00 2026-03-01T00:00",
    ]


def test_a_daily_row_stamped_within_the_day(tmp_path):
    text = records("13.01.2026 08:00", "14.01.2026 08:00")
    assert "--stamp" in refusal(tmp_path, text)
    assert local(one_table(tmp_path, text, stamp="end"))[0] == "2026-01-12T08:00 2026-01-13T08:00"


@pytest.mark.parametrize("clock", [["", "", ""], ["T00:00+03:00", "T00:00+03:00", "T00:00+02:00"]])
def test_a_day_of_25_hours(tmp_path, clock):
    stamps = [f"2026-10-{day}{time}" for day, time in zip((24, 25, 26), clock, strict=True)]
    table = one_table(tmp_path, records(*stamps), zone=TALLINN)
    assert [(r.end - r.start) / timedelta(hours=1) for r in table.readings()] == [24, 25, 24]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("field", ["heat_total_gj", "heat_gj"])
@pytest.mark.parametrize("idle", [False, True])
@pytest.mark.parametrize(
    "arrange",
    [
        list,
        lambda rows: rows[::-1],
        lambda rows: rows + rows,
        lambda rows: [row for row in rows[::-1] for _ in range(2)],
        lambda rows: sorted(rows, key=lambda row: row[:16]),
    ],
)
def test_a_local_time_that_occurs_twice_is_two_readings(tmp_path, minutes, field, idle, arrange):
    first = datetime(2026, 10, 24, 21, tzinfo=UTC)
    truth = {first + timedelta(minutes=minutes * n): 5.0 if idle else 100.0 + n for n in range(30)}
    rows = [f"{at.astimezone(ZoneInfo(TALLINN)):%F %R},{heat}" for at, heat in truth.items()]
    table = one_table(tmp_path, "\n".join([f"time,{field}", *arrange(rows)]), zone=TALLINN)
    assert {(r.start, getattr(r, field)) for r in table.readings()} == set(truth.items())


def test_a_clock_that_never_changes(tmp_path):
    text = records(*(f"2026-03-29 0{hour}:00" for hour in range(6)))
    assert "--timezone +02:00" in refusal(tmp_path, text, zone=TALLINN)
    table = one_table(tmp_path, text, zone=TALLINN, timezone="+02:00")
    assert periods(table)[-1] == ("2026-03-29T05:00+02:00", "2026-03-29T06:00+02:00")


def test_a_heading_that_names_the_zone(tmp_path):
    table = one_table(tmp_path, "Time (UTC+2),heat_total_gj\n2026-07-01 10:00,400\n")
    assert periods(table)[0][0] == "2026-07-01T10:00+02:00"


def test_a_title_that_names_the_zone(tmp_path):
    text = records("2026-07-01 10:00", above="Time zone: UTC\n")
    assert periods(one_table(tmp_path, text))[0][0] == "2026-07-01T10:00+00:00"
    assert periods(one_table(tmp_path, text, timezone="+02:00"))[0][0] == "2026-07-01T10:00+02:00"


@pytest.mark.parametrize(
    "title, clock, stamp, first",
    [
        ("Отчетное время 10:00", "", None, "2026-01-13T10:00 2026-01-14T10:00"),
        ("Отчётное время: 10:00", "", "end", "2026-01-12T10:00 2026-01-13T10:00"),
        ("Расчетный час 10", " 10:00", None, "2026-01-13T10:00 2026-01-14T10:00"),
        ("Report hour: 8", " 00:00", None, "2026-01-13T08:00 2026-01-14T08:00"),
        ("Расчетный час 22 ч", "", None, "2026-01-12T22:00 2026-01-13T22:00"),
        ("Отчетное время 24:00", "", None, "2026-01-13T00:00 2026-01-14T00:00"),
        ("Расчетное время 720 ч", "", None, "2026-01-13T00:00 2026-01-14T00:00"),
        ("Время отчета 10:00", "", None, "2026-01-13T00:00 2026-01-14T00:00"),
        ("", " 23", None, "2026-01-13T00:00 2026-01-14T00:00"),
        ("", " 23:00", "end", "2026-01-12T23:00 2026-01-13T23:00"),
    ],
)
def test_the_report_hour(tmp_path, title, clock, stamp, first):
    text = records(f"13.01.2026{clock}", f"14.01.2026{clock}", above=f"{title}\n")
    assert local(one_table(tmp_path, text, stamp=stamp))[0] == first


def test_one_report_hour_over_two_tables(tmp_path):
    tables = (records("13.01.2026", above=f"Система: {name}\n") for name in ("отопление", "ГВС"))
    _, second = read(write(tmp_path, "Отчетное время 10:00\n" + "".join(tables)))
    assert local(second) == ["2026-01-13T10:00 2026-01-14T10:00"]


def test_the_report_hour_of_months_ranges_and_counters(tmp_path):
    above = "Отчетное время 10:00\n"
    for text in (
        records("январь 2026", above=above),
        records("01.01.2026;31.01.2026", heading="С;По", above=above),
    ):
        table = one_table(tmp_path, text)
        assert local(table) == ["2026-01-01T10:00 2026-02-01T10:00"]
        assert "report hour 10:00" in table.warnings[0]
    counters = one_table(tmp_path, above + "Date;heat_total_gj\n13.01.2026;400\n")
    assert values(counters, "time") == [datetime(2026, 1, 13, 7, tzinfo=UTC)]


@pytest.mark.parametrize(
    "above, heading, stamps, first",
    [
        ("за январь 2026 г.", "Число", ["13", "14"], "2026-01-13T00:00 2026-01-14T00:00"),
        ("за 31.01.2026", "Время", ["22:00", "23:00"], LAST_HOURS[0]),
        ("за 31.01.2026", "Час", ["23", "24"], LAST_HOURS[0]),
        ("за 2026 год", "Месяц", ["Январь", "Февраль"], "2026-01-01T00:00 2026-02-01T00:00"),
        ("", "Month", ["Jan-26", "Feb-26"], "2026-01-01T00:00 2026-02-01T00:00"),
        ("", "Период", ["01.01.2026-31.01.2026"], "2026-01-01T00:00 2026-02-01T00:00"),
        ("", "Period", ["2026-01-31 22:00 - 2026-01-31 23:00"], LAST_HOURS[0]),
    ],
)
def test_cells_that_are_no_date_by_themselves(tmp_path, above, heading, stamps, first):
    table = one_table(tmp_path, records(*stamps, heading=heading, above=f"{above}\n"))
    assert (local(table)[0], table.rows) == (first, len(stamps))


def test_day_numbers_under_a_title_of_two_months(tmp_path):
    text = records("30", "31", "1", heading="Число", above="с 30.01.2026 по 01.02.2026\n")
    assert "found no data" in refusal(tmp_path, text)


def test_hours_from_one_to_midnight(tmp_path):
    stamps = [*(f"13.01.2026 {hour:02}:00" for hour in range(1, 24)), "14.01.2026 00:00"]
    titled = one_table(tmp_path, records(*stamps, above="за 13.01.2026\n"))
    assert local(titled)[0] == "2026-01-13T00:00 2026-01-13T01:00"
    assert "--stamp end" in one_table(tmp_path, records(*stamps)).warnings[0]


@pytest.mark.parametrize(
    "above, stamps, hours",
    [
        ("", [f"13.01.2026 {hour:02}:00" for hour in (0, 2, 4, 5, 7, 9)], 1),
        ("", [f"13.01.2026 {hour:02}:00" for hour in (0, 2, 4)], 2),
        ("Часовой архив\n", [f"13.01.2026 {hour:02}:00" for hour in (0, 2, 4)], 1),
        ("Часовой архив\n", ["13.01.2026 00:00"], 1),
        ("Суточный архив\n", ["13.01.2026", "15.01.2026", "18.01.2026"], 24),
    ],
)
def test_lost_rows_do_not_lengthen_the_others(tmp_path, above, stamps, hours):
    table = one_table(tmp_path, records(*stamps, above=above))
    assert [r.end - r.start for r in table.readings()] == [timedelta(hours=hours)] * len(stamps)


@pytest.mark.parametrize("repeated", [3, 4])
def test_hours_1_to_24_on_a_day_of_25(tmp_path, repeated):
    hours = sorted([*range(1, 25), repeated])
    rows = (f"25.10.2026 {hour:02}:00;{n}\n" for n, hour in enumerate(hours))
    table = one_table(tmp_path, "Дата;heat_gj\n" + "".join(rows), zone=TALLINN)
    first = datetime(2026, 10, 24, 21, tzinfo=UTC)
    assert values(table, "start") == [first + timedelta(hours=n) for n in range(25)]


def test_a_days_subtotal_is_not_its_first_hour(tmp_path):
    hours = [f"13.01.2026 {hour:02}:00" for hour in range(4)]
    table = one_table(tmp_path, records("13.01.2026", *hours))
    assert len(local(table)) == 4
    assert "line 2: it is a whole day's row" in table.rejected[0].reason
    midnight_left_off = one_table(tmp_path, records("13.01.2026", *hours[1:]))
    assert (len(local(midnight_left_off)), midnight_left_off.rejected) == (4, [])
