"""The JSON of wmbusmeters. A key is a name, which varies by driver, and a unit."""

from contextlib import suppress
from zoneinfo import ZoneInfo

from heatbound_collectors.mqtt.formats.base import Fields, Sender
from heatbound_collectors.mqtt.formats.mapping import (
    find,
    mapped_fields,
    name_at,
    read_time,
)
from heatbound_collectors.mqtt.link import MqttLink, Source
from heatbound_collectors.mqtt.publication import Publication
from heatbound_collectors.mqtt.quantities import number
from heatbound_collectors.parsing import ReadingError, quote
from heatbound_collectors.units import GJ_PER, units_of

# Whole names only, the surest first: look-alikes hold due-date, tariff and cooling values.
# Kamstrup's m³·°C registers are left out: their scale is the volume's, which the JSON omits.
_NAMES = {
    "heat_total_gj": "total_heat_energy total_heating total_energy_consumption total_energy heat"
    " total",
    "volume_total_m3": "total_volume total_heating total_water volume total",
    "flow_m3h": "volume_flow current_volume_flow flow_water flow",
    "power_kw": "power current_power current_power_consumption",
    "supply_temp_c": "supply_temperature flow_temperature t1_temperature forward flow",
    "return_temp_c": "return_temperature t2_temperature return",
    "working_hours_total": "operating_time",
}
_SUFFIXES = {
    field: {unit.lower().translate(str.maketrans("", "", "/*")): unit for unit in units_of(field)}
    for field in _NAMES
}
_KNOWN_SUFFIXES = {suffix for suffixes in _SUFFIXES.values() for suffix in suffixes}
_SOURCES = {
    field: [
        Source(path=f"{name}_{suffix}", unit=unit)
        for name in names.split()
        for suffix, unit in _SUFFIXES[field].items()
    ]
    for field, names in _NAMES.items()
}
_ENVELOPE = {"time": Source(path="timestamp"), "faults": Source(path="status")}
_FOREIGN_MEDIA = ("electricity", "gas", "oil", "heat cost allocation")


class Wmbusmeters:
    def sender(self, publication: Publication, link: MqttLink) -> Sender | None:
        if serial := name_at(publication.document, "id"):
            return Sender(serial)
        raise ReadingError('not a wmbusmeters telegram: it has no "id"')

    def fields(self, publication: Publication, link: MqttLink, zone: ZoneInfo) -> Fields | None:
        telegram = publication.document
        assert isinstance(telegram, dict)  # it has an id
        sources = link.fields or _recognised(telegram)
        fields = mapped_fields(telegram, _ENVELOPE | sources, zone, publication)
        if telegram.get("status") != "OK":  # a failed sensor can read as zero
            fields = {k: v for k, v in fields.items() if not (k.endswith("_temp_c") and v == 0)}
        if heat := sources.get("heat_total_gj"):
            _restore_megajoule_step(fields, heat, telegram)
        for key in ("meter_datetime", "device_datetime"):
            with suppress(ReadingError):  # an unset clock takes nothing from the counters
                fields.setdefault(
                    "meter_time", read_time(key, telegram.get(key), zone, publication)
                )
        return fields


def _recognised(telegram: dict[str, object]) -> dict[str, Source]:
    if telegram.get("media") in _FOREIGN_MEDIA:
        raise ReadingError(f"the meter measures {telegram['media']}, not heat or water")
    sources = {}
    for field, candidates in _SOURCES.items():
        if source := next((s for s in candidates if telegram.get(s.path) is not None), None):
            sources[field] = source
    if "heat_total_gj" not in sources:
        for key in telegram:
            name, _, suffix = key.rpartition("_")
            if name in _NAMES["heat_total_gj"].split() and suffix not in _KNOWN_SUFFIXES:
                raise ReadingError(f"unknown unit {quote(suffix)} in {quote(key)}")
    if not sources:
        raise ReadingError("the telegram has no current value of a known name; map it with fields")
    return sources


def _restore_megajoule_step(fields: Fields, heat: Source, telegram: dict[str, object]) -> None:
    """A count of MJ or GJ arrives as kWh with six decimals, which are not the meter's."""
    resolution, value = fields["resolution"], find(telegram, heat.path)
    if heat.unit == "kWh" and value is not None and isinstance(resolution, dict):
        kwh = number(heat.path, value)
        if kwh * 10_000 % 1:
            resolution["heat_total_gj"] = float(GJ_PER["MJ"])
            megajoules = kwh * GJ_PER["kWh"] / GJ_PER["MJ"]
            if heat.scale == 1 and abs(megajoules - round(megajoules)) < 1e-5:
                fields["heat_total_gj"] = float(round(megajoules) * GJ_PER["MJ"])
