"""The town's live meters, behind real M-Bus, Modbus and MQTT sockets on loopback."""

import math
from contextlib import ExitStack
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from heatbound.demo import town
from heatbound.demo.broker import running_broker
from heatbound.demo.calendar import Calendar
from heatbound.demo.instruments import Calculator, Fields, counter_steps
from heatbound.demo.town import Circuit
from heatbound_collectors.mbus import simulator as mbus
from heatbound_collectors.modbus import simulator as modbus
from heatbound_collectors.modbus.archive import Cursor, wall_hour
from heatbound_collectors.modbus.bus import SOURCE
from heatbound_collectors.mqtt.link import FormatName
from heatbound_collectors.mqtt.simulator import Publisher, simulated_link
from heatbound_collectors.sink import Parcel

POLL_S = 10  # where a leak can be started
_SLOW_POLL_S = 30
_LEAK_SHARE = 0.25  # of the return: a burst, by the default threshold of 10 %
_METER_ZONE = ZoneInfo("UTC")
_MQTT_FORMATS: tuple[FormatName, ...] = ("heatbound", "wmbusmeters")


class LiveMeter(Calculator):
    """While it leaks, a share of the water does not come back."""

    def __init__(self, circuit: Circuit, calendar: Calendar) -> None:
        super().__init__(circuit, calendar)
        self._leaks: tuple[tuple[float, float], ...] = ()  # from hour to hour

    @property
    def can_leak(self) -> bool:
        return "return" in self.circuit.metered_pipes

    @property
    def is_leaking(self) -> bool:
        return bool(self._leaks) and self._leaks[-1][1] == math.inf

    @property
    def every_s(self) -> int:
        return POLL_S if self.can_leak else _SLOW_POLL_S

    def set_leak(self, is_leaking: bool, now: datetime) -> None:
        hour = self.calendar.hour_at(now)
        if is_leaking and not self.is_leaking:
            self._leaks = (*self._leaks, (hour, math.inf))
        elif self.is_leaking and not is_leaking:
            self._leaks = (*self._leaks[:-1], (self._leaks[-1][0], hour))

    def totals(self, hour: float) -> dict[str, float]:
        totals = super().totals(hour)
        for start, end in self._leaks:
            before, after = super().totals(min(start, hour)), super().totals(min(end, hour))
            for name in ("return_mass_t", "return_volume_m3"):
                totals[name] -= _LEAK_SHARE * (after[name] - before[name])
        return totals

    def display(self, moment: datetime) -> Fields:
        shown, hour = super().display(moment), self.calendar.hour_at(moment)
        if any(start <= hour < end for start, end in self._leaks):
            shown["return_flow_m3h"] = round(shown["return_flow_m3h"] * (1 - _LEAK_SHARE), 3)
        return shown

    def now(self) -> Fields:
        now = datetime.now(UTC)
        return self.display(now) | {"working_hours_total": self.calendar.hour_at(now)}

    def archived(self, start: datetime) -> Fields:
        hour = int(self.calendar.hour_at(start))
        before, after = self.totals(hour), self.totals(hour + 1)
        amounts = {name: round(after[name] - before[name], 3) for name in after}
        return self.hour(hour) | amounts | {"working_hours": 1}


class Network:
    """The sockets stay open until `resources` is closed."""

    def __init__(self, calendar: Calendar, resources: ExitStack) -> None:
        self._calendar = calendar
        self.meters = [LiveMeter(each, calendar) for each in town.CIRCUITS if each.is_live]
        self.links: dict[Circuit, Fields] = {
            meter.circuit: {"every": f"{meter.every_s}s"} for meter in self.meters
        }
        self._serve_mbus(resources)
        self._serve_modbus(resources)
        url = resources.enter_context(running_broker())
        self._publisher = resources.enter_context(Publisher(url))
        self._senders = {meter: name for name in _MQTT_FORMATS for meter in self._fed_by(name)}
        self._published: dict[LiveMeter, int] = {}
        for meter, format_name in self._senders.items():
            link = simulated_link(url, format_name, meter.circuit.serial)
            self.links[meter.circuit]["mqtt"] = link.model_dump(exclude_defaults=True)

    def cursors(self) -> Parcel:
        """Where the collector would have left the archives, had it read the history itself."""
        cursor = Cursor(wall_hour(self._calendar.moment(self._calendar.present), _METER_ZONE))
        keys = (f"{SOURCE}/{meter.circuit.serial}/1" for meter in self._fed_by("tv7"))
        return Parcel(SOURCE, cursors=dict.fromkeys(keys, str(cursor)))

    def publish_due(self, now: datetime) -> None:
        now = now.replace(microsecond=0)
        for meter, format_name in self._senders.items():
            tick = int(now.timestamp()) // meter.every_s
            if self._published.get(meter) != tick:
                self._published[meter], shown = tick, meter.display(now)
                fields = {"time": now, "resolution": counter_steps(shown), **shown}
                self._publisher.publish(format_name, meter.circuit.serial, fields)

    def _fed_by(self, *feeds: str) -> list[LiveMeter]:
        return [meter for meter in self.meters if meter.circuit.feed in feeds]

    def _serve_mbus(self, resources: ExitStack) -> None:
        meters = dict(enumerate(self._fed_by("mbus"), start=1))
        slaves = (
            mbus.SimulatedMeter(m.circuit.serial, address, m.now, silent=m.circuit == town.SILENT)
            for address, m in meters.items()
        )
        url = resources.enter_context(mbus.Segment(slaves).serve_tcp())
        for address, meter in meters.items():
            link = {"url": url, "address": address, "timeout_s": 1, "retries": 1}
            self.links[meter.circuit]["mbus"] = link

    def _serve_modbus(self, resources: ExitStack) -> None:
        meters = dict(enumerate(self._fed_by("tv7", "tuf-2000m"), start=1))
        devices = {unit: _modbus_device(meter) for unit, meter in meters.items()}
        url = resources.enter_context(modbus.Simulator(devices)).url
        for unit, meter in meters.items():
            link = {"url": url, "unit": unit, "profile": meter.circuit.feed}
            self.links[meter.circuit]["modbus"] = link | {"timezone": _METER_ZONE.key}


def _modbus_device(meter: LiveMeter) -> modbus.SimulatedMeter:
    return modbus.SimulatedMeter(
        meter.circuit.feed,
        live=lambda _: meter.now(),
        archive=lambda _, start: meter.archived(start),
        serial=int(meter.circuit.serial),
        zone=_METER_ZONE,
        installed=meter.calendar.start,
    )
