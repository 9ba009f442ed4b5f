"""Finding the tables, their headers and the text around them."""

import pytest
from pytest import approx

from tests.collectors.files.support import (
    GJ_PER_GCAL,
    fields,
    one_table,
    periods,
    read,
    refusal,
    total,
    values,
    write,
)

HEADER = "Дата;Q, Гкал;M1, т;M2, т\n"
ROWS = ["13.01.2026;1,5;30,5;30,1\n", "14.01.2026;1,2;28,5;28,2\n", "15.01.2026;1,4;29,5;29,0\n"]
ROWS += ["16.01.2026;1,1;27,5;27,1\n"]
TABLE = HEADER + "".join(ROWS)
MASSES = [30.5, 28.5, 29.5, 27.5]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251", "cp866", "koi8-r"]
)
@pytest.mark.parametrize("separator", [";", "\t", "|", "    ", " "])
def test_encodings_and_separators(tmp_path, encoding, separator):
    [table] = read(write(tmp_path, TABLE.replace(";", separator), encoding))
    assert values(table, "supply_mass_t") == MASSES
    assert total(table, "heat_gj") == approx(5.2 * GJ_PER_GCAL)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + TABLE,
        "Отчёт;за январь\nВыгружен;01.02.2026 10:00\nДоговор;45000\n\n"
        + TABLE
        + "Подпись;17.01.2026\n",
        HEADER
        + "1;2;3;4\n"
        + "".join(ROWS)
        + "Среднее;1,3;29;28,6\nИтого за период;5,2;116;114,4\n",
        HEADER + "".join(ROWS[:2]) + "\nСтраница 2\n" + HEADER + "".join(ROWS[2:]),
        HEADER
        + "".join(ROWS[:2])
        + "Итого;2,7;59;58,3\n"
        + "".join(ROWS[2:])
        + "Итого;2,5\nВсего;5,2\n",
        HEADER + "".join(ROWS[:2]) + "поверка;нет связи\n" + "".join(ROWS[2:]),
        "Дата;Тепло;Масса;\n;;подача;обратка\n;Гкал;т;т\n" + "".join(ROWS),
        ";;Подающий трубопровод;Обратный трубопровод\nДата;Q, Гкал;M, т;M, т\n" + "".join(ROWS),
        '"Дата";"Q,\nГкал";"M1,\nт";"M2,\nт"\n' + "".join(ROWS),
        "№;" + HEADER + "".join(f"{n};{row}" for n, row in enumerate(ROWS, 1)),
        TABLE
        + "\nПоказания интеграторов\n17.01.2026;905,2;9116;9114,4\n13.01.2026;900;9000;9000\n",
        "Показания счётчика\n" + HEADER + "13.01.2026;900;9000;9000\n\nСуточный архив\n" + TABLE,
    ],
)
def test_one_table_in_many_dresses(tmp_path, text):
    table = one_table(tmp_path, text)
    assert values(table, "supply_mass_t") == MASSES
    assert values(table, "return_mass_t")[0] == 30.1
    assert (table.rejected, table.warnings) == ([], [])


def test_a_printout_with_empty_cells_and_marks(tmp_path):
    table = one_table(
        tmp_path,
        """
        Ведомость за январь 2026 г.     Зав. № 0042
        Дата       Q        Mг       Mго      tг     tго    Tраб   НС
                  Гкал       т        т       °C      °C      ч
        ------------------------------------------------------------
        01.01     1,50   1 030,5    990,1    60,1    50,2   24:00
        02.01                                                       U
        03.01     1,20              980,2    60,3    50,1   23:30   G
        Итого     2,70   1 030,5  1 970,3
        """,
    )
    assert table.serial == "0042"
    assert periods(table)[0] == ("2026-01-01T00:00+03:00", "2026-01-02T00:00+03:00")
    assert values(table, "supply_mass_t") == [1030.5, None, None]
    assert values(table, "return_mass_t") == [990.1, None, 980.2]
    assert values(table, "working_hours") == [24, None, 23.5]
    assert values(table, "faults") == [None, ["U"], ["G"]]
    assert [each.agrees for each in table.totals] == [True] * 3


def test_tables_are_numbered_and_named(tmp_path):
    text = f"Заводской номер 77\nСистема: Отопление\n{TABLE}\nСистема: ГВС\n{TABLE}"
    text += "Серийный номер: 78\n" + "".join(ROWS)
    tables = read(write(tmp_path, text))
    assert [(table.number, table.title, table.serial, table.rows) for table in tables] == [
        (1, "Отопление", "77", 4),
        (2, "ГВС", "77", 4),
        (3, "", "78", 4),
    ]
    assert one_table(tmp_path, text, table=2).title == "ГВС"
    assert one_table(tmp_path, text, meter="78").number == 3
    assert "only 3" in refusal(tmp_path, text, table=4)
    assert '"77", "78"' in refusal(tmp_path, text, meter="79")


def test_a_second_table_takes_its_year_from_the_common_title(tmp_path):
    table = TABLE.replace(".2026", "")
    second = one_table(tmp_path, f"Отчёт за январь 2026\n{table}\nСистема: ГВС\n{table}", table=2)
    assert periods(second)[0][0] == "2026-01-13T00:00+03:00"


def test_another_tables_fault_does_not_refuse_the_chosen_one(tmp_path):
    text = f"{TABLE}Итого;99\n\nСистема: ГВС\n{TABLE}"
    assert one_table(tmp_path, text, table=2).rows == 4


def test_interleaved_meters_and_systems(tmp_path):
    lines = [
        f"{serial},{system},2026-01-{day},{heat}"
        for day in (13, 14)
        for serial, system, heat in (("007", "CH", 1), ("008", "CH", 2), ("007", "DHW", 3))
    ]
    tables = read(write(tmp_path, "\n".join(["Serial no,System,Date,heat_gj", *lines])))
    assert [(t.number, t.title, t.serial, total(t, "heat_gj")) for t in tables] == [
        (1, "CH", "007", 2),
        (1, "CH", "008", 4),
        (2, "DHW", "007", 6),
    ]


def test_meters_that_nothing_tells_apart(tmp_path):
    lines = [f"{flat},2026-01-{day},{flat}" for day in (13, 14, 15) for flat in (1, 2)]
    assert "--mapping" in refusal(tmp_path, "\n".join(["Flat,Date,heat_gj", *lines]))


def test_a_printed_total_that_disagrees(tmp_path):
    text = TABLE + "Итого;6,2;116,0;114,4\n"
    message = refusal(tmp_path, text)
    assert all(part in message for part in ("line 6", "6.2", "5.2", "--accept-totals"))
    table = one_table(tmp_path, text, accept_totals=True)
    assert [each.agrees for each in table.totals] == [False, True, True]
    assert table.warnings


@pytest.mark.parametrize("at", range(5))
@pytest.mark.parametrize(
    "row, cause",
    [
        ("32.01.2026;1,0;20,0;20,0", "date"),
        ("вчера;1,0;20,0;20,0", "not a date"),
        (";1,0;20,0;20,0", "not a date"),
        ("17.01.2026;около 1;20,0;20,0", "must be a number"),
        ("17.01.2026;1e99;20,0;20,0", "must be a number"),
    ],
)
def test_a_bad_row_is_kept_with_its_cause(tmp_path, row, cause, at):
    table = one_table(tmp_path, HEADER + "".join([*ROWS[:at], row + "\n", *ROWS[at:]]))
    [rejected] = table.rejected
    assert rejected.raw == row.encode()
    assert rejected.reason.startswith(f"line {at + 2}:") and cause in rejected.reason
    assert values(table, "supply_mass_t") == MASSES


def test_dated_rows_under_no_header_are_not_lost_in_silence(tmp_path):
    table = one_table(tmp_path, "".join(ROWS) + "\n" + TABLE)
    assert "4 dated rows under no known header" in table.warnings[0]


def test_a_gap_in_text_that_is_not_lined_up(tmp_path):
    text = "Date Q,GJ M1,t M2,t\n2026-01-13 1.5 30.5 30.1\n2026-01-14 10.25 {} 280.25\n"
    assert "line 3 has fewer figures" in refusal(tmp_path, text.format("").replace("  ", " "))
    table = one_table(tmp_path, text.format("-"), kind="records")
    assert values(table, "supply_mass_t") == [30.5, None]


def test_figures_beside_their_headings(tmp_path):
    rows = "".join(row.replace(";", ";<;") for row in ROWS)
    table = one_table(tmp_path, "Дата;Q, Гкал;;M1, т;;M2, т\n" + rows)
    assert (values(table, "supply_mass_t"), values(table, "faults")[0]) == (MASSES, ["<"])
    to_the_left = "Дата;;Q, Гкал;;M1, т;;M2, т\n" + "".join(
        row.replace(";", ";;").replace(";;", ";", 1) for row in ROWS
    )
    assert "do not stand under their headings" in refusal(tmp_path, to_the_left)


def test_broken_csv(tmp_path):
    assert "quotation mark" in refusal(tmp_path, HEADER + ROWS[0] + '"' + "".join(ROWS[1:]))
    assert "decimal comma" in refusal(tmp_path, "date,heat_gj\n2026-01-13,1,5\n2026-01-14,1,2\n")
    assert "cut short" in one_table(tmp_path, TABLE + "17.01.2026;1,3;2").rejected[0].reason


def test_a_long_export_with_wordy_headings(tmp_path):
    table = one_table(
        tmp_path,
        "Серия/Номер счетчика;Дата;Месяц/Год;Unit;Объём поданого теплоносителя в систему ЦО;"
        "Разница между подачей и обраткой(Утечка);Температура подачи;Температура обратки;"
        "Наработка часов счётчика;Расход тепловой энергии \n"
        + "".join(
            f"55;10/2023;0{d}-10-2023;ГКал;{100 + d % 2};0.3;70.0;50.0;24;2.0\n" for d in (1, 2, 3)
        ),
    )
    assert list(fields(table).values())[4:] == [
        "supply_volume_m3",
        None,
        "supply_temp_c",
        "return_temp_c",
        "working_hours",
        "heat_gj",
    ]
    assert periods(table)[2] == ("2023-10-03T00:00+03:00", "2023-10-04T00:00+03:00")


def test_a_name_merged_down_beside_groups(tmp_path):
    text = (
        "Дата;Подающий трубопровод;;Тепловая энергия;Время работы\n"
        ";Масса;Давление;;\n"
        ";т;МПа;ГДж;ч\n"
        "13.01.2026;120;0,6;15;24\n"
    )
    [reading] = one_table(tmp_path, text).readings()
    assert (reading.supply_mass_t, reading.heat_gj, reading.working_hours) == (120, 15, 24)


def test_a_table_drawn_with_box_characters(tmp_path):
    text = (
        "┌──────────┬───────┐\n│Дата      │heat_gj│\n├──────────┼───────┤\n│13.01.2026│ 1,5   │\n"
    )
    assert values(one_table(tmp_path, text), "heat_gj") == [1.5]


@pytest.mark.parametrize("name, circuit", [("block-12/dhw", "block-12/dhw"), ("Heating", "")])
def test_a_column_of_our_own_circuits(tmp_path, name, circuit):
    assert one_table(tmp_path, f"circuit,time,heat_gj\n{name},2026-01-13,2\n").circuit == circuit
