from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatbound_collectors.mbus.decode import MbusError, decode, decode_records
from tests.collectors.mbus.samples import TALLINN, wired


def fields(text, zone=UTC):
    return decode_records(bytes.fromhex(text), zone=zone).fields


def record(text):
    return decode_records(bytes.fromhex(text)).records[0]


def little(digits):
    return bytes.fromhex(digits)[::-1].hex()


def type_g(day):
    year = day.year % 100
    return bytes([day.day | (year & 7) << 5, day.month | year >> 3 << 4]).hex()


@pytest.mark.parametrize(("dif", "size"), [("09", 1), ("0A", 2), ("0B", 3), ("0C", 4), ("0E", 6)])
@pytest.mark.parametrize(
    ("vif", "name", "step"),
    [("2D", "power_kw", 0.1), ("3B", "flow_m3h", 0.001), ("5E", "return_temp_c", 0.1)],
)
def test_a_top_digit_f_is_a_minus_sign(dif, size, vif, name, step):
    digits = "F" + "2".zfill(2 * size - 1)
    assert fields(dif + vif + little(digits))[name] == pytest.approx(-2 * step)


@pytest.mark.parametrize(
    "text",
    [
        *(f"0C06 {little(digits)}" for digits in ("0000000A", "E0000001", "0F000001", "FFFFFFFF")),
        "0406 00000080",
        "0606 000000000080",
        "0506 0000C07F",
        "0506 0000807F",
        "0006",
        "0D06 C0",
        *(f"0486{code:02X} 01000000" for code in range(0x15, 0x1D)),
    ],
)
def test_an_error_display_is_missing_and_no_later_register_stands_in(text):
    found = fields(text + "0406 07000000 0259 A00F")
    assert "heat_total_gj" not in found
    assert found["supply_temp_c"] == 40


@pytest.mark.parametrize(
    ("text", "step_gj"),
    [
        ("0403 A0462800", 3.6e-6),
        ("0406 4F0A0000", 0.0036),
        ("0C06 39260000", 0.0036),
        ("040E 1C250000", 0.001),
        ("040F B6030000", 0.01),
        ("04FB00 1A000000", 0.36),
        ("04FB08 5F000000", 0.1),
        ("04FB0C A2580000", 0.00041868),
        ("04FB0D DD080000", 0.0041868),
        ("048B7D 1C250000", 0.001),
        ("04FB8973 1C250000", 0.001),
        ("048E3B 1C250000", 0.001),
        ("0D0E C20095", 0.001),
        ("0D0E E21C25", 0.001),
        ("05FB09 00001841", 2**-20),
    ],
)
def test_the_same_heat_in_every_unit_and_coding(text, step_gj):
    found = fields(text)
    assert found["heat_total_gj"] == pytest.approx(9.5, abs=max(step_gj / 2, 0.003))
    assert found["resolution"] == {"heat_total_gj": pytest.approx(step_gj)}


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("04FB09 13000000", "heat_total_gj", 19),
        ("04FB01 36010000", "heat_total_gj", 1116),
        ("04FB0D E70C0000", "heat_total_gj", 13.8290004),
        ("02FB10 0300", "volume_total_m3", 300),
        ("02FB29 0200", "power_kw", 2000),
        ("02FB30 2400", "power_kw", 1000),
        ("0236 4800", "power_kw", 20),
        ("0244 6400", "flow_m3h", 6),
        ("024E 0100", "flow_m3h", 3.6),
        ("02FB5B D400", "supply_temp_c", 100),
        ("0225 5A00", "working_hours_total", 1.5),
    ],
)
def test_other_units(text, name, value):
    assert fields(text)[name] == value


def test_operating_time_in_days_is_too_coarse_to_use():
    assert fields("0227 0500") == {}


def test_only_a_scale_or_forward_flow_leaves_a_quantity_plain():
    scales = {0x00, *range(0x70, 0x78), 0x7D}
    for vife in range(0x80):
        assert ("flow_m3h" in fields(f"04BE{vife:02X} 71BBB000")) == (vife in scales)
        assert ("heat_total_gj" in fields(f"0486{vife:02X} 01000000")) == (vife in {*scales, 0x3B})
    assert fields("0486FF02 01000000") == fields("0486FC00 01000000") == {}


def test_a_duration_beyond_a_limit_does_not_replace_the_flow():
    text = "04BE50 71BBB000 043E 03000000"
    assert (record(text).value, record(text).unit) == (11582321, "s")
    assert fields(text)["flow_m3h"] == 3


@pytest.mark.parametrize(
    "dib", ["44", "8401", "848001", "8410", "848010", "8440", "848040", "14", "24", "34"]
)
def test_stored_tariff_subunit_and_extreme_values_never_pass_for_current(dib):
    other = f"{dib}0E 01000000 {dib}6D 280DB62A"
    assert fields(other) == {}
    assert fields(other + "040E E8030000")["heat_total_gj"] == 1


def test_extension_bytes_add_higher_bits():
    found = record("C4 DA 63 06 01000000")
    assert (found.storage, found.tariff, found.subunit) == (0b0011_1010_1, 0b10_01, 0b11)


@given(st.datetimes(datetime(1981, 1, 1), datetime(2080, 12, 31)))  # noqa: DTZ001
def test_times_of_every_size(moment):
    minute = moment.replace(second=0, microsecond=0)
    clock = f"{moment.minute:02X}{moment.hour:02X}{type_g(moment)}"
    assert record(f"026C {type_g(moment)}").value == moment.date()
    assert record(f"046D {clock}").value == minute
    assert record(f"466D {moment.second:02X}{clock}00").value == moment.replace(microsecond=0)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("466D 000009142700", datetime.fromisoformat("2016-07-20T09:00")),
        ("026C DF2C", date(2022, 12, 31)),
        ("036D 0C080A", time(10, 8, 12)),
        ("0D78 03434241", "ABC"),
        ("0D2B D20102", Decimal(-201)),
        ("0D7F F0" + "AB" * 16, "AB" * 16),
        ("01FD17 80", 128),
        ("02FC0348522574 1027", 100),
    ],
)
def test_values(text, value):
    assert record(text).value == value


@pytest.mark.parametrize(
    "text",
    [
        *(f"026C {day}" for day in ("FFFF", "0000", "E1F1", "FE22", "C12D")),
        *(f"046D {clock}" for clock in ("FFFFFFFF", "00000000", "A80DB62A", "3F0DB62A")),
        *(f"066D {clock}" for clock in ("FF" * 6, "00" * 6, "0C880AF42500")),
    ],
)
def test_an_unset_date_is_no_date_and_spoils_nothing(text):
    assert record(text).value is None
    assert fields(text + "04FB09 13000000").keys() == {"heat_total_gj", "resolution"}


def test_the_summer_bit_tells_the_two_hours_of_an_autumn_night_apart():
    summer, winter = (fields(f"046D 1E{hour}593A", TALLINN)["meter_time"] for hour in ("83", "03"))
    assert (summer.utcoffset(), winter.utcoffset()) == (timedelta(hours=3), timedelta(hours=2))
    assert fields("046D 1E03593A", zone=None) == {}


def test_the_end_is_found_by_walking_the_records():
    assert not decode_records(bytes.fromhex("0406 1F1F0F1F")).more_follow
    telegram = decode_records(bytes.fromhex("2F 1F 0406 01000000"))
    assert (telegram.more_follow, telegram.fields) == (True, {})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0406 01000000 0413 0100", "record 2 is cut short"),
        ("84" + "80" * 11 + "06", "more than 10"),
        ("0486" + "80" * 11, "more than 10"),
        ("3F", "DIF 3F is reserved"),
        ("0D06 F7", "F7 is reserved"),
    ],
)
def test_a_broken_record_layer_is_refused(text, cause):
    with pytest.raises(MbusError, match=cause):
        fields(text)


@pytest.mark.parametrize("medium", ["01", "02", "03", "08"])
def test_electricity_and_fuel_are_not_heat(medium):
    assert decode(wired("0406 01000000 0413 01000000", medium=medium)).fields == {}


def test_mass_belongs_to_the_pipe_that_the_medium_names():
    for medium, name in (("04", "return_mass_total_t"), ("0C", "supply_mass_total_t")):
        assert decode(wired("021B C409", medium=medium)).fields[name] == 2.5
    assert decode(wired("021B C409", medium="0D")).fields == {}


def test_status_and_error_flags_become_fault_codes():
    assert decode(wired("02FD17 2400", status="92")).fields["faults"] == [
        "temporary_error",
        "application_error",
        "maker_status_0x80",
        "error_flags_0x0024",
    ]
    assert decode(wired("02FD17 0000", status="01")).fields == {}


@pytest.mark.parametrize(("vif", "scale"), [("13", 0.1), ("14", 1), ("16", 100)])
def test_kamstrup_volume_temperature_registers_follow_the_volume_resolution(vif, scale):
    records = f"04FF07 C65C0000 04FF08 F22B0000 04{vif} A8610000"
    found = decode(wired(records, maker="2D2C")).fields
    assert found["volume_total_m3"] == 250 * scale
    assert found["supply_volume_temp_total_m3c"] == 250 * 95 * scale
    assert found["return_volume_temp_total_m3c"] == 250 * 45 * scale
    assert decode(wired(records)).fields.keys() == {"volume_total_m3", "resolution"}
