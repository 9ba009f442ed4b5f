from datetime import date

import pytest
import xlsxwriter

from heatbound.errors import InputError
from heatbound.lab.verification.bench import read_bench
from tests.lab.support import cells, dry, runs, wet, write


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bench.csv"


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8-sig", "utf-16"])
def test_a_file_from_a_russian_spreadsheet(path, encoding):
    details = {"organisation": "Испытательная лаборатория", "inspection": "Соответствует"}
    expected = read_bench(write(path, cells(**details)))
    rows = [
        [str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row]
        for row in cells(**details, date="16.01.2026")
    ]
    assert read_bench(write(path, rows, encoding, delimiter=";")) == expected


def test_a_workbook(path):
    with xlsxwriter.Workbook(path.with_suffix(".xlsx")) as workbook:
        workbook.add_worksheet().write(0, 0, "A cover sheet")
        sheet = workbook.add_worksheet()
        for at, row in enumerate(cells()):
            sheet.write_row(at, 0, row)
        sheet.write_datetime(2, 1, date(2026, 1, 16), workbook.add_format({"num_format": 14}))
    assert read_bench(path.with_suffix(".xlsx")) == read_bench(write(path, cells()))


def test_other_units_and_a_flow_from_the_duration(path):
    run = {"Ref volume, m³": 0.05, "duration_min": 2, "meter_heat_gcal": 0.001}
    run |= {"ref_supply_c": 60, "ref_return_c": 40, "heat_resolution_wh": 1, "operator": "x"}
    bench = read_bench(write(path, cells({"a": run})))
    [found] = bench.runs
    figures = found.ref_flow_m3h, found.meter_heat_kwh, found.heat_resolution_kwh
    assert figures == pytest.approx((1.5, 1.163, 0.001))
    assert bench.warnings == ['columns left out: "operator"']


def test_settings_overrule_the_file(path):
    details = read_bench(write(path, cells()), ["serial=7", "standard=A", "standard=B"]).details
    assert (details.serial, details.standard, details.air_temp_c) == ("7", ["A", "B"], 21.5)


HEAT = wet(1.45, 100, 43.2, 40)


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (HEAT | {"ref_volume_l": "1OO"}, 'line 18, ref_volume_l: "1OO" is not a plain number'),
        (HEAT | {"ref_volume_l": "0.1 m3"}, "not a plain number"),
        (HEAT | {"ref_volume_l": "1,200"}, "may be a fraction or thousands"),
        (HEAT | {"ref_flow_m3h": None}, "needs ref_flow_m3h or duration_s"),
        (HEAT | {"ref_volume_l": 0}, "above zero"),
        (HEAT | {"ref_volume_m3": 0.1}, "two units"),
        (HEAT | {"duration_s": 4.1}, "check the figures and their units"),
        (HEAT | {"heat_resolution_kwh": None}, "needs heat_resolution_kwh"),
        (HEAT | {"meter_heat_start_kwh": None}, "needs meter_heat_start_kwh"),
        (HEAT | {"meter_heat_end_kwh": 1}, "less than at the start"),
        (HEAT | {"meter_heat_kwh": 1}, "not its end less its start"),
        (HEAT | {"ref_supply_c": 40}, "temperatures are equal"),
        (HEAT | {"ref_supply_c": 432}, "from 0 to 200"),
        (HEAT | {"method": "damp"}, "expected wet or dry"),
        (dry(80, 30) | {"ref_volume_l": 100}, "a dry run has no water"),
    ],
)
def test_a_bad_run_is_refused_with_its_cause(path, run, cause):
    with pytest.raises(InputError, match=cause):
        read_bench(write(path, cells({"bad": run} | runs())))


@pytest.mark.parametrize(
    ("details", "cause"),
    [
        ({"date": "01/02/2026"}, "year-month-day"),
        ({"date": "2026-02-30"}, "year-month-day"),
        ({"model": None}, "name the meter's model"),
        ({"flow_sensr": "supply"}, "did you mean flow_sensor"),
        ({"Serial": "2"}, "given twice"),
        ({"trial": "maybe"}, "expected passed or failed"),
    ],
)
def test_a_bad_detail_is_refused_with_its_cause(path, details, cause):
    with pytest.raises(InputError, match=cause):
        read_bench(write(path, cells(**details)))
