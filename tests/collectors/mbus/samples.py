"""Frames and meters made up for the tests."""

from zoneinfo import ZoneInfo

from heatbound_collectors.mbus.frames import build_frame
from heatbound_collectors.mbus.radio import crc16
from heatbound_collectors.mbus.simulator import SimulatedMeter
from heatbound_collectors.meter import Meter

TALLINN = ZoneInfo("Europe/Tallinn")
VALUES = {
    "heat_total_gj": 412.345,
    "volume_total_m3": 2950.5,
    "flow_m3h": 12.25,
    "power_kw": 480.0,
    "supply_temp_c": 81.25,
    "return_temp_c": 47.5,
}


def wired(records, *, medium="04", status="00", config="0000", maker="2D4D"):
    """An answer from meter 12345678."""
    header = f"72 78563412 {maker} 01 {medium} 01 {status} {config}"
    return build_frame(0x08, 5, bytes.fromhex(header + records))


def wireless(payload):
    """A telegram from meter 12345678, without link CRCs."""
    body = bytes.fromhex("44 2D4D 78563412 01 04") + payload
    return bytes([len(body)]) + body


def with_crc(block):
    return block + crc16(block).to_bytes(2, "big")


def format_a(telegram):
    blocks = [telegram[:10], *(telegram[at : at + 16] for at in range(10, len(telegram), 16))]
    return b"".join(map(with_crc, blocks))


def simulated(serial="12345678", address=5, kind=SimulatedMeter, **options):
    return kind(serial, address, lambda: VALUES, **options)


def configured(url, serial="12345678", channels=None, **link):
    link = link if "secondary" in link else {"address": 5, **link}
    route = {"channels": channels} if channels else {"circuit": "block-12/heating"}
    return Meter.model_validate(
        {"id": serial, **route, "mbus": {"url": url, "timeout_s": 10, **link}}
    )
