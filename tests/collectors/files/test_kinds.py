"""Counters against amounts per row."""

import pytest

from tests.collectors.files.support import hourly, one_table, refusal, values

FULL = "Q, Gcal;M1, t;t1, °C;t2, °C"
RISING = ["3.615;120.40;80;50", "3.805;121.10;81.4;50", "3.910;122.30;82;50"]


def daily(header, rows):
    return "\n".join([f"Date;{header}", *(f"{13 + n}.01.2026;{row}" for n, row in enumerate(rows))])


def verdict(table):
    return next(note for note in table.notes if "the figures are read as" in note)


@pytest.mark.parametrize(
    "text, kind, reason",
    [
        (daily(FULL, RISING), "records", "temperatures"),
        (hourly(FULL, ["0.15;5;80;50"] * 30), "records", "temperatures"),
        (
            daily(
                FULL, [f"{(100 + n) * (20 + n) / 1000};{100 + n};{70 + n};50" for n in range(15)]
            ),
            "records",
            "temperatures",
        ),
        (daily(FULL, ["9.0;600;80;50", "12.6;720;80;50"]), "snapshots", "temperatures"),
        (hourly("Energy, GJ", [3, 2, 4, 3]), "records", "falls"),
        (hourly("Energy, GJ", [*range(400, 420), 0, 421, 90000, 423]), "snapshots", "rising"),
        (hourly("Q, GJ", range(9000, 9010)), "snapshots", "rising"),
        (hourly("Q, GJ;Tраб, ч", [f"{n};1" for n in range(60)]), "records", "length of a row"),
        (daily("Energy, GJ;Operating time, h", ["15;24"]), "records", "length of a row"),
        (daily("Energy, GJ;Operating time, h", ["15;3000"]), "snapshots", "counts on"),
        (hourly("Q, GJ", range(10, 40)) + "\nИтого;735", "records", "printed total"),
        ("Показания счётчика\n" + hourly("Q, GJ", [1, 2]), "snapshots", "title"),
        (daily("Q нарастающим итогом, GJ", [1, 2]), "snapshots", "heading"),
        (hourly("Energy, kWh;Power, kW", ["50;50", "52;52"]), "records", "power"),
        (hourly("Energy, kWh;Power, kW", ["500;50", "551;52"]), "snapshots", "power"),
        (hourly("Volume, m3;Flow, l/h", ["15;0", "15;0"]), "snapshots", "flow"),
    ],
)
def test_a_sure_clue_is_named_in_a_note(tmp_path, text, kind, reason):
    table = one_table(tmp_path, text)
    assert table.kind == kind
    assert reason in verdict(table)
    assert verdict(table) not in table.warnings


@pytest.mark.parametrize(
    "text, kind, reason",
    [
        (daily(FULL, RISING[:1]), "records", "fits its flow"),
        (daily(FULL, ["912.3;30123;21;20"] * 5), "snapshots", "does not fit"),
        (hourly("Q, GJ", [1.1, 1.2, 1.3]), "records", "what a building takes"),
        (hourly("Q, GJ;M1, t", ["0.6;5"] * 30), "records", "what a building takes"),
        (hourly("Energy, GJ", [400, 400, 400]), "snapshots", "more than a building"),
        (daily("Q, GJ", range(0, 150, 15)), "snapshots", "keeps rising"),
        (daily("Q, GJ", [0] * 9 + [5, 14, 16]), "records", "mostly zero"),
        (daily("Energy, GJ", [60, 55, 64]), "records", "falls"),
        (daily("Energy, GJ", [60.1, 60.3, 60.6]), "snapshots", "beside its steps"),
        ("Daily archive\n" + daily("Energy, GJ", [50, 55, 64]), "records", "title"),
        (daily("Total energy, GJ", [50, 55, 64]), "snapshots", "called a total"),
        (daily("Heat consumption, GJ", [50, 55, 64]), "records", "called a consumption"),
    ],
)
def test_hints_are_named_in_a_warning(tmp_path, text, kind, reason):
    table = one_table(tmp_path, text)
    assert table.kind == kind
    assert reason in verdict(table)
    assert verdict(table) in table.warnings


@pytest.mark.parametrize(
    "text",
    [
        daily("Energy, GJ", [50, 55, 64]),
        daily("Q, GJ", range(30, 40)),
        "Month;Heat, Gcal\n2025-09;12.1\n2025-10;55.3\n2025-11;81.0\n2025-12;110.4\n",
    ],
)
def test_where_a_person_would_hesitate(tmp_path, text):
    assert "--kind" in refusal(tmp_path, text)
    assert one_table(tmp_path, text, kind="records").kind == "records"


def test_of_both_kinds_the_fuller_is_read(tmp_path):
    both = one_table(tmp_path, hourly("Energy delta, GJ;Energy reading, GJ", ["1;401", "2;403"]))
    assert values(both, "heat_total_gj") == [401, 403]
    rows = ["3;403;30", "2;405;20", "4;409;40", "3;412;30"]
    table = one_table(tmp_path, daily("Q, GJ;Q нарастающим итогом, GJ;M1, t", rows))
    assert values(table, "heat_gj") == [3, 2, 4, 3]
    assert values(table, "supply_mass_t") == [30, 20, 40, 30]


def test_a_heat_counter_among_amounts_is_not_summed(tmp_path):
    rows = ["503.6;120;80;50", "506.9;110;80;50", "510.8;130;80;50", "514.1;110;80;50"]
    table = one_table(tmp_path, daily(FULL, rows))
    assert values(table, "heat_gj") == [None] * 4
    assert "a counter among amounts" in table.warnings[0]
