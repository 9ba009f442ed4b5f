from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter

from heatbound.errors import InputError
from heatbound.operations.outdoor_file import read_outdoor_file
from tests.support.billing import agree, send, weather
from tests.support.site import station

EXPECTED = {date(2026, 1, 12): -8.5, date(2026, 1, 13): 0}
PATH = "sources/chp/outdoor-temperatures"


def read(path, text=None, encoding="utf-8", column=None):
    if text is not None:
        path.write_text(text, encoding)
    return read_outdoor_file(path, {ZoneInfo("Europe/Moscow")}, column, None)


@pytest.mark.parametrize(
    "text",
    [
        "date,temp_c\n2026-01-12,-8.5\n2026-01-13,0\n2026-01-14,\n",
        "ТЭЦ 3;январь\n\nДата;Tмин;Tн, °C\n12.01.26;-12;-8,5\n13.01.26;-1;0\nСреднее;;-4,25\n",
        "Temperature\tDay\n-8.5 °C\t1/12/2026\n+0\t1/13/2026\n",
    ],
)
def test_daily_tables(tmp_path, text):
    assert read(tmp_path / "t.csv", text, "cp1251").days == EXPECTED


def test_a_day_with_no_value_is_named(tmp_path):
    table = read(tmp_path / "t.csv", "date,temp\n2026-01-12,n/a\n2026-01-13,1\n")
    assert table.notes == ["2026-01-12 is left out: it has no temperature"]


def test_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx", {"default_date_format": "dd.mm.yy"}) as book:
        sheet = book.add_worksheet()
        for place, row in enumerate([("Дата", "Температура"), *EXPECTED.items()]):
            sheet.write_row(place, 0, row)
    assert read(tmp_path / "t.xlsx").days == EXPECTED


def test_observations_are_averaged_over_whole_local_days(tmp_path):
    rows = [f"2026-01-{12 + h // 24}T{h % 24:02}:00Z,{h}" for h in range(0, 48, 3)]
    table = read(tmp_path / "t.csv", "\n".join(["time,T", *rows]))
    # Moscow's 13 January runs from 21:00 UTC, so it holds the values 21 to 42.
    assert table.days[date(2026, 1, 13)] == 31.5
    assert table.notes == ["2026-01-14 is left out: its values do not cover the whole day"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,temp\n01/02/2026,1\n", "--date-order"),
        ("date,temp\n2026-01-12,1\n2026-01-12,2\n", "line 3: 2026-01-12 is there twice"),
        ("date,temp\n2026-01-12,-8,5\n", "line 2 has more cells"),
        ("date,temp\n2026-01-12,265\n", "not an outdoor temperature"),
        ("date,temp °F\n2026-01-12,20\n", "°C"),
        ("date,temp\n2026-01-12,1\nsoon,2\n", "not a date"),
        ("date,temp\n2026-13-45,1\n2026-01-12,1\n", "line 2"),
        ("date,supply temp,air temp\n2026-01-12,40,1\n", "--column"),
        ("", "no row"),
    ],
)
def test_what_would_need_a_guess_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "t.csv", text)


def test_the_latest_entry_holds_until_it_is_retracted(site):
    agree(site)
    weather(site, [1, 2])
    second = weather(site, [1, 3, 4])
    assert (second["added"], second["changed"], second["unchanged"]) == (1, 1, 1)
    assert weather(site, [1, 3])["batch"] is None
    (entry,) = site.get(f"/v1/{PATH}", start="2026-04-02", end="2026-04-03")["items"]
    assert (entry["temp_c"], entry["entered_by"]) == (3, "key admin")
    assert datetime.fromisoformat(entry["entered_at"]).tzinfo
    send(site, f"batches/{second['batch']}/retract", {"reason": "another town's"})
    assert [day["temp_c"] for day in site.get(f"/v1/{PATH}")["items"]] == [1, 2]
    for day, temp_c in (("2026-04-01", 80), ("2090-01-01", 1)):
        send(site, PATH, {"days": [{"day": day, "temp_c": temp_c}]}, 422)


def test_the_commands(heatbound):
    heatbound.apply(station(source="chp"))
    Path("t.csv").write_text("date,temp\n2026-01-12,-8.5\n")
    assert "there are chp" in heatbound("outdoor", "import", "t.csv", "--source", "x", ok=False).err
    assert "1 days added" in heatbound("outdoor", "import", "t.csv", "--source", "chp").out
    assert "2026-01-12  -8.5" in heatbound("outdoor", "list", "chp").out
