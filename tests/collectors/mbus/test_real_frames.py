"""Frames of real meters, from the test data of libmbus and wmbusmeters."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from random import Random

import pytest

from heatbound_collectors.mbus.decode import MbusError, decode, decode_records
from heatbound_collectors.mbus.frames import build_frame
from heatbound_collectors.parsing import reading_from

EXPECTED_AS = {
    "heat_total_gj": ("energy_j", 1e-9),
    "volume_total_m3": ("volume_m3", 1),
    "flow_m3h": ("flow_m3h", 1),
    "power_kw": ("power_w", 1e-3),
    "supply_temp_c": ("supply_temp_c", 1),
    "return_temp_c": ("return_temp_c", 1),
}
FUNCTIONS = ("instantaneous", "maximum", "minimum")


def load(corpus, name):
    return [json.loads(line) for line in (corpus / "mbus" / name).read_text().splitlines()]


@pytest.fixture(scope="module")
def wired(corpus):
    return load(corpus, "wired-frames.jsonl")


@pytest.fixture(scope="module")
def wireless(corpus):
    return load(corpus, "wireless-telegrams.jsonl")


def assert_reading(telegram, case):
    for field, (name, factor) in EXPECTED_AS.items():
        value = case["reading"][name]
        expected = None if value is None else pytest.approx(value * factor, rel=1e-9)
        assert telegram.fields.get(field) == expected, (case["name"], field)
    clock = case["reading"]["meter_time"]
    expected = clock and datetime.fromisoformat(clock + "Z")
    assert telegram.fields.get("meter_time") == expected, case["name"]
    reading_from({**telegram.fields, "time": "2026-01-15T10:00:00Z"})


def test_wired_frames_give_their_identity_and_reading(wired):
    for case in wired:
        telegram = decode(bytes.fromhex(case["hex"]), zone=UTC)
        assert (telegram.id, telegram.manufacturer) == (case["id"], case["manufacturer"])
        assert telegram.more_follow == case["more_records_follow"], case["name"]
        if case.get("reading"):
            assert_reading(telegram, case)
        elif case["medium"] in ("Electricity", "Gas", "Oil"):
            assert not telegram.fields.keys() & EXPECTED_AS.keys(), case["name"]


def test_every_wired_record_has_its_value(wired):
    for case in (case for case in wired if case["structure"] == "variable"):
        records = decode(bytes.fromhex(case["hex"])).records
        for record, listed in zip(records, case["records"], strict=True):
            expected = listed | listed.get("correct", {})
            where = (case["name"], expected["dib"], expected["vib"])
            assert record.data.hex().upper() == expected["data"], where
            if expected.get("unspecified") or record.quantity == "manufacturer data":
                continue
            for name in ("storage", "tariff", "subunit"):
                assert getattr(record, name) == expected[name], where
            assert record.function == expected["function"] or record.function not in FUNCTIONS
            if isinstance(record.value, Decimal):
                assert float(record.value) == pytest.approx(expected["value"], abs=1e-6), where
            elif hasattr(record.value, "isoformat"):
                assert record.value.isoformat() == expected["value"], where
            else:
                assert record.value == expected["value"], where


def test_wireless_telegrams_give_their_identity_and_reading(wireless):
    for case in wireless:
        if case["compact"]:
            decode(bytes.fromhex(case["full_frame_hex"]))
        forms = [(case["hex"], case["key"])]
        if "reencrypted" in case:
            forms.append((case["reencrypted"]["hex"], case["reencrypted"]["key"]))
        if "hex_with_link_crc" in case:
            forms.append((case["hex_with_link_crc"], case["key"]))
        for text, key in forms:
            telegram = decode(bytes.fromhex(text), key=key and bytes.fromhex(key), zone=UTC)
            assert (telegram.id, telegram.manufacturer) == (case["id"], case["manufacturer"])
            assert_reading(telegram, case)
        assert_reading(decode_records(bytes.fromhex(case["records_hex"]), zone=UTC), case)


def test_encrypted_telegrams_need_their_own_key(wireless, monkeypatch):
    for case in wireless:
        on_air = case.get("reencrypted", case)
        if not on_air["key"] or case["compact"]:
            continue
        data, variable = bytes.fromhex(on_air["hex"]), f"HEATBOUND_MBUS_KEY_{case['id']}"
        monkeypatch.delenv(variable, raising=False)
        with pytest.raises(MbusError, match=variable):
            decode(data)
        monkeypatch.setenv(variable, "5A" * 16)
        with pytest.raises(MbusError, match="does not fit"):
            decode(data)
        monkeypatch.setenv(variable, on_air["key"])
        assert_reading(decode(data, zone=UTC), case)


def test_mode_7_detects_a_change_to_any_signed_byte(wireless):
    for case in (case for case in wireless if case["security_mode"] == "mode-7"):
        on_air = case.get("reencrypted", case)
        data = bytes.fromhex(on_air["hex"])
        for position in range(17, len(data)):
            changed = data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :]
            with pytest.raises(MbusError):
                decode(changed, key=bytes.fromhex(on_air["key"]))


def test_damaged_real_frames_raise_only_our_error(wired, wireless):
    """The link layer is made sound again, so that the damage reaches the layers above."""
    random = Random(7)
    for case in wired + wireless:
        on_air = case.get("reencrypted", case)
        data, key = bytes.fromhex(on_air["hex"]), bytes.fromhex(on_air.get("key") or "") or None
        is_wired = case.get("framing") != "wireless"
        for _ in range(60):
            body = bytearray(data[6:-2] if is_wired else data[1:])
            for _ in range(random.randrange(4)):
                body[random.randrange(len(body))] = random.randrange(256)
            body = bytes(body[: random.choice([len(body), random.randint(1, len(body))])])
            damaged = build_frame(0x08, 1, body) if is_wired else bytes([len(body)]) + body
            with suppress(MbusError):
                assert len(decode(damaged, key=key, zone=UTC).records) <= len(damaged)
