"""A ВКТ-7 that counts in Gcal and kgf/cm², and remembers what it was told like the real one."""

import struct
from datetime import datetime

from heatbound_collectors.modbus import vkt7
from heatbound_collectors.modbus.dialogue import HOUR
from heatbound_collectors.modbus.frames import WRITE
from heatbound_collectors.modbus.profile import Profile
from heatbound_collectors.modbus.simulator.meter import Fields, SimulatedMeter
from heatbound_collectors.modbus.simulator.registers import as_shown, refusal
from heatbound_collectors.modbus.values import wall_time
from heatbound_collectors.units import units_of

_UNIT_TEXTS = dict(
    zip(vkt7.UNIT_IDS, ("°C", "м3/ч", " м3", " т", "кг/см2", "Гкал", "ч", "ч"), strict=True)
)
_DECIMALS = dict.fromkeys(vkt7.DECIMALS_IDS, 2) | {66: 3, 76: 3}
_UNKNOWN_ELEMENT = 2
_GOOD = bytes([vkt7.GOOD, 0])


class Vkt7Device:
    def __init__(self, meter: SimulatedMeter, profile: Profile) -> None:
        self._meter, self._profile = meter, profile
        self._kind = vkt7.CURRENT
        self._listed: list[int] = []
        self._start: datetime | None = None
        self._sizes = {
            id_: 2 if element.unit_id in (44, 48) else 4
            for kind in (vkt7.HOURLY, vkt7.CURRENT)
            for system in meter.systems
            for id_, _, element in vkt7.elements(profile, kind, system)
        }

    def answer(self, pdu: bytes) -> bytes:
        address = int.from_bytes(pdu[1:3])
        if pdu[0] == WRITE and len(pdu) > 6:
            code = self._write(address, pdu[5:])
            return refusal(pdu, code) + b"\0" if code else pdu[:5]
        data = self._read(address) if pdu[0] == 3 else None
        return (
            refusal(pdu, _UNKNOWN_ELEMENT) + b"\0" if data is None else bytes([3, len(data)]) + data
        )

    def _write(self, address: int, data: bytes) -> int | None:
        """The code of the exception, if any."""
        if address == vkt7.TYPE:
            self._kind = data[1]
        elif address == vkt7.LIST and data == vkt7.OPEN_SESSION:
            self._listed = []
        elif address == vkt7.LIST and len(data) % 6 == 1:
            ids = [id_ & ~vkt7.LISTED for id_, _ in struct.iter_unpack("<IH", data[1:])]
            if not set(ids) <= {*self._sizes, *_UNIT_TEXTS, *_DECIMALS}:
                return _UNKNOWN_ELEMENT
            self._listed = ids
        elif address == vkt7.DATE and len(data) == 5:
            return self._choose_hour(wall_time(data[3], data[2], data[1], data[4], 0, 0))
        else:
            return _UNKNOWN_ELEMENT
        return None

    def _choose_hour(self, label: datetime | None) -> int | None:
        start = label - HOUR if label and self._profile.hour_label == "end" else label
        if not start or all(self._meter.hour(n, start) is None for n in self._meter.systems):
            return vkt7.NO_RECORD
        self._start = start
        return None

    def _read(self, address: int) -> bytes | None:
        if address == vkt7.ACTIVE:
            return b"".join(struct.pack("<IH", *entry) for entry in sorted(self._sizes.items()))
        if address == vkt7.DATE:
            now = self._meter.wall_clock()
            return bytes([now.day, now.month, now.year % 100, now.hour, now.minute, now.second])
        if address != vkt7.DATA:
            return None
        items = self._properties() if self._kind == vkt7.PROPERTIES else self._values()
        absent = bytes([vkt7.NOT_IN_SCHEME, 0])
        return b"".join(
            items.get(id_, bytes(self._sizes.get(id_, 1)) + absent) for id_ in self._listed
        )

    def _properties(self) -> dict[int, bytes]:
        items = {id_: bytes([decimals]) + _GOOD for id_, decimals in _DECIMALS.items()}
        for id_, text in _UNIT_TEXTS.items():
            items[id_] = len(text).to_bytes(2, "little") + text.encode("cp866") + _GOOD
        return items

    def _values(self) -> dict[int, bytes]:
        items = {}
        for system in self._meter.systems:
            fields = self._fields(system)
            for id_, field, element in vkt7.elements(self._profile, self._kind, system):
                if fields.get(field) is None:
                    continue
                factor = float(units_of(field)[vkt7.UNITS[_UNIT_TEXTS[element.unit_id].strip()]])
                number = as_shown(self._profile, field, fields[field]) / factor
                if field.endswith("_m3h"):
                    items[id_] = struct.pack("<f", number) + _GOOD
                    continue
                if element.decimals_ids:
                    number *= 10 ** _DECIMALS[element.decimals_ids[system - 1]]
                size = self._sizes[id_]
                items[id_] = (round(number) % 256**size).to_bytes(size, "little") + _GOOD
        return items

    def _fields(self, system: int) -> Fields:
        if self._kind != vkt7.HOURLY:
            return self._meter.live(system)
        return (self._meter.hour(system, self._start) if self._start else None) or {}
