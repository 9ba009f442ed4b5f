"""A meter with known truth, and a way to poll it as the schedule does."""

import struct
from contextlib import closing
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from heatbound_collectors.meter import Meter
from heatbound_collectors.modbus.bus import ModbusBus
from heatbound_collectors.modbus.simulator import SimulatedMeter
from heatbound_collectors.reading import Record, Snapshot

HOUR = timedelta(hours=1)
NOW = datetime(2026, 1, 15, 8, 5, 7, tzinfo=UTC)
THIS_HOUR = NOW.replace(minute=0, second=0)
MOSCOW = ZoneInfo("Europe/Moscow")
ARCHIVED = ["tsrv-043", "tsrv-024m", "tv7", "vkt-7"]
SHIPPED = [*ARCHIVED, "tuf-2000m", "belimo-ev4"]


def live(system):
    return {
        "heat_total_gj": 70_000.5 * system,
        "volume_total_m3": 123_456.25,
        "flow_m3h": 4.5,
        "power_kw": 250.0,
        "supply_flow_m3h": 12.5 + system,
        "return_flow_m3h": 12.0 + system,
        "supply_mass_total_t": 90_000.5 + system,
        "return_mass_total_t": 89_000.25 + system,
        "supply_volume_total_m3": 92_000.5 + system,
        "return_volume_total_m3": 91_000.25 + system,
        "supply_temp_c": 90.5 - system,
        "return_temp_c": 60.25 - system,
        "supply_pressure_mpa": 0.7,
        "return_pressure_mpa": 0.5,
        "working_hours_total": 9000,
    }


def hour(system, start):
    """Every hour of a week and every system has its own heat, so that a misplaced one shows."""
    index = int(start.timestamp()) // 3600 % 199
    return {
        "heat_gj": system + index * 0.05,
        "supply_mass_t": 10.0 * system + index * 0.25,
        "return_mass_t": 9.5 * system + index * 0.25,
        "supply_temp_c": 90.5 - system,
        "return_temp_c": 60.25 - system,
        "supply_pressure_mpa": 0.7,
        "working_hours": 1,
        "fault_hours": {"fault": 0},
    }


def simulated(profile, **changes):
    defaults = {"live": live, "archive": hour, "zone": MOSCOW, "clock": lambda: NOW}
    return SimulatedMeter(profile, serial=7001, **defaults | changes)


def meter(url, profile, *, systems=(1,), site=None, **link):
    channels = {system: f"block/c{system}" for system in systems}
    modbus = {"url": url, "profile": profile, "timeout_s": 20, "history": "6h"} | link
    return Meter.model_validate(
        {"id": "7001", "channels": channels, "modbus": modbus} | (site or {})
    )


class Store:
    def __init__(self):
        self.parcels, self.cursors = [], {}

    def poll(self, meter, now=NOW, zone=MOSCOW, *, bus=None, most_parcels=None):
        with closing(ModbusBus(meter.modbus.url, lambda: now)) as own:
            for count, parcel in enumerate((bus or own).poll(meter, zone, self.cursors.get), 1):
                self.parcels.append(parcel)
                self.cursors |= parcel.cursors
                if count == most_parcels:
                    break
        return self

    @property
    def messages(self):
        return [message for parcel in self.parcels for message in parcel.messages]

    @property
    def records(self):
        return [r for m in self.messages for r in m.readings if isinstance(r, Record)]

    @property
    def snapshots(self):
        return [r for m in self.messages for r in m.readings if isinstance(r, Snapshot)]

    @property
    def causes(self):
        return [rejected.reason for message in self.messages for rejected in message.rejected]


def rtu(body):
    """The frame with its CRC, worked out bit by bit and apart from pymodbus."""
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return bytes(body) + struct.pack("<H", crc)
