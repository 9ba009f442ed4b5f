from contextlib import suppress
from datetime import UTC
from random import Random

import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from hypothesis import given, settings
from hypothesis import strategies as st

from heatbound_collectors.mbus.decode import MbusError, decode, decode_records
from heatbound_collectors.mbus.frames import build_frame
from heatbound_collectors.mbus.radio import crc16
from tests.collectors.mbus.samples import format_a, wired, wireless, with_crc

RECORDS = "04FB09 13000000 0C14 97899900 046D 280DB62A 0D78 03434241 02FC0348522574 1027"
PLAIN = wireless(bytes.fromhex("7A 01 00 0000" + RECORDS))
KEY = bytes(range(16))
ADDRESS = bytes.fromhex("2D4D 78563412 01 04")


def heat(data, **options):
    return decode(data, **options).fields["heat_total_gj"]


def encrypt(mode, plain):
    return Cipher(algorithms.AES(KEY), mode).encryptor().update(plain)


def mode_5(tail=""):
    block = bytes.fromhex("2F2F 04FB09 13000000").ljust(16, b"\x2f")
    secret = encrypt(modes.CBC(ADDRESS + b"\x07" * 8), block)
    return wireless(bytes.fromhex("7A 07 00 1005") + secret + bytes.fromhex(tail))


def counter_mode():
    session, payload = bytes.fromhex("01020320"), bytes.fromhex("78" + RECORDS)
    body = crc16(payload).to_bytes(2, "little") + payload
    secret = encrypt(modes.CTR(ADDRESS + b"\x20" + session + bytes(3)), body)
    return wireless(b"\x8d\x30\x01" + session + secret)


def fixed(status, units, counters):
    return build_frame(0x08, 1, bytes.fromhex(f"73 78563412 01 {status} {units} {counters}"))


@pytest.mark.parametrize("filler", range(0, 180, 7))
def test_link_crcs_of_both_formats_are_removed(filler):
    telegram = wireless(PLAIN[10:] + b"\x2f" * filler)
    if len(telegram) <= 126:
        format_b = with_crc(bytes([telegram[0] + 2]) + telegram[1:])
    else:
        format_b = with_crc(bytes([telegram[0] + 4]) + telegram[1:126]) + with_crc(telegram[126:])
    assert decode(format_a(telegram)) == decode(format_b) == decode(PLAIN)


def test_a_wireless_length_of_68_is_not_taken_for_a_wired_start():
    telegram = wireless(PLAIN[10:].ljust(0x68 - 9, b"\x2f"))
    assert (telegram[0], heat(telegram)) == (0x68, 19)


@pytest.mark.parametrize("telegram", [mode_5(), counter_mode()])
def test_the_key_comes_from_the_caller_or_the_environment(telegram, monkeypatch):
    assert heat(telegram, key=KEY) == 19
    with pytest.raises(MbusError, match="HEATBOUND_MBUS_KEY_12345678"):
        decode(telegram)
    with pytest.raises(MbusError, match="does not fit"):
        decode(telegram, key=KEY[::-1])
    monkeypatch.setenv("HEATBOUND_MBUS_KEY_12345678", KEY.hex())
    assert heat(telegram) == 19
    monkeypatch.setenv("HEATBOUND_MBUS_KEY_12345678", "secret")
    with pytest.raises(MbusError, match="32 hexadecimal digits") as refusal:
        decode(telegram)
    assert "secret" not in str(refusal.value)


def test_clear_records_may_follow_the_encrypted_ones():
    assert decode(mode_5("0259 A00F"), key=KEY).fields["supply_temp_c"] == 40


@pytest.mark.parametrize("config", ["0000", "1005"])
def test_a_meter_with_a_key_is_not_believed_in_the_clear(config):
    clear = wireless(bytes.fromhex(f"7A 07 00 {config} 2F2F 04FB09 13000000" + "2F" * 7))
    assert heat(clear) == 19
    with pytest.raises(MbusError, match="key"):
        decode(clear, key=KEY)


def test_a_compact_frame_needs_its_full_frame_and_a_sound_crc():
    def compact(values):
        layout, rebuilt = bytes.fromhex("03FB09 01FF77"), bytes.fromhex("03FB09 140000 01FF77 05")
        crcs = b"".join(crc16(part).to_bytes(2, "little") for part in (layout, rebuilt))
        return wireless(b"\x79" + crcs + bytes.fromhex(values))

    with pytest.raises(MbusError, match="full frame has not been seen"):
        decode(compact("140000 05"))
    decode(wireless(bytes.fromhex("78 03FB09 130000 01FF77 00")))
    assert heat(compact("140000 05")) == 20
    with pytest.raises(MbusError, match="CRC"):
        decode(compact("150000 05"))


def test_the_most_significant_byte_may_come_first():
    high = "0E0A 000334065031 0413 0007BBA1 0A5A 0269 046D 2AB60D28 0DFD11 02 4142"
    low = "0E0A 315006340300 0413 A1BB0700 0A5A 6902 046D 280DB62A 0DFD11 02 4241"
    header = "76 12345678 4D2D 01 04 01 00 0000"
    telegram = decode(build_frame(0x08, 5, bytes.fromhex(header + high)))
    assert telegram == decode(wired(low))
    assert (telegram.id, telegram.fields["heat_total_gj"]) == ("12345678", 33.4065031)


def test_fixed_structure():
    assert heat(fixed("00", "11 69", "19000000 69000000")) == 19
    assert heat(fixed("01", "11 69", "13000000 69000000")) == 19
    assert decode(fixed("02", "11 69", "19000000 69000000")).fields == {}
    historic = decode(fixed("00", "11 7E", "19000000 18000000"))
    assert [(record.storage, record.value) for record in historic.records] == [(0, 19e9), (1, 18e9)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no bytes"),
        (b"\xe5", "acknowledgement"),
        (build_frame(0x7B, 1), "does not mark a meter's answer"),
        (build_frame(0x53, 1, wired(RECORDS)[6:-2]), "does not mark a meter's answer"),
        (build_frame(0x08, 1, b"\x70\x09"), "read too often"),
        (build_frame(0x08, 1, b"\x77" + bytes(16)), "most significant"),
        (build_frame(0x08, 1, b"\x72\x01"), "inside its header"),
        (wired(RECORDS) + b"\x00", "announces"),
        (wired(RECORDS, config="1002"), "security mode 2"),
        (fixed("80", "11 69", "00" * 8), "disagree"),
        (wireless(b"\xa2\x01\x02"), "manufacturer's own format"),
        (wireless(bytes.fromhex("7A 01 00 101F" + RECORDS)), "security mode 31"),
    ],
)
def test_refusals_name_their_cause(data, cause):
    with pytest.raises(MbusError, match=cause):
        decode(data)


@pytest.mark.parametrize("data", [wired(RECORDS), format_a(PLAIN)])
def test_any_flipped_bit_of_a_checked_frame_is_refused(data):
    for bit in range(8 * len(data)):
        with pytest.raises(MbusError):
            decode((int.from_bytes(data) ^ 1 << bit).to_bytes(len(data)))


@pytest.mark.parametrize("data", [wired(RECORDS), PLAIN, mode_5(), counter_mode()])
def test_any_truncated_frame_is_refused(data):
    for size in range(len(data)):
        with pytest.raises(MbusError):
            decode(data[:size])


@settings(max_examples=300)
@given(st.sampled_from(b"\x70\x72\x73\x78\x79\x7a\x8c\x8d\x90"), st.binary(max_size=200))
def test_any_bytes_under_a_sound_link_layer_raise_only_our_error(ci, body):
    payload = bytes([ci]) + body
    for data in (body, wireless(payload), build_frame(0x08, 1, payload), wired(body.hex())):
        for key in (None, KEY):
            with suppress(MbusError):
                assert len(decode(data, key=key, zone=UTC).records) <= len(data)


def test_every_dif_and_vif_raises_only_our_error():
    random = Random(1)
    for dif in range(16):
        for vib in (bytes([*prefix, vif]) for prefix in ([], [0xFB], [0xFD]) for vif in range(256)):
            with suppress(MbusError):
                layer = bytes([dif]) + vib + random.randbytes(3) + b"\x2f" * 12
                assert decode_records(layer, zone=UTC).records
