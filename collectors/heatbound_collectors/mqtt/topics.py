"""Finds the meters that a topic and a sender's name belong to, however many there are."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import chain

from paho.mqtt.matcher import MQTTMatcher

from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.link import MqttLink


def link_of(meter: Meter) -> MqttLink:
    assert meter.mqtt is not None
    return meter.mqtt


def plain_name(name: str) -> str:
    """An EUI comes in either case, and a serial sent as a number has lost its zeros.

    >>> plain_name("00AA00BB00CC0001"), plain_name("00412345")
    ('00aa00bb00cc0001', '412345')
    """
    return (name.lstrip("0") or "0") if name.isdigit() else name.casefold()


def sole(meters: list[Meter], moment: datetime) -> list[Meter]:
    """The one meter that is in service, or none if there are several."""
    serving = (meter for meter in meters if meter.in_service(moment))
    first, second = next(serving, None), next(serving, None)
    return [first] if first and not second else []


@dataclass
class Audience:
    """The meters that listen to one topic filter and learn the sender in the same way."""

    levels: list[str]
    link: MqttLink
    meters: list[Meter] = field(default_factory=list)
    _by_name: dict[str, list[Meter]] = field(default_factory=dict)
    _by_circuit: dict[str, list[Meter]] = field(default_factory=dict)

    def add(self, meter: Meter) -> None:
        self.meters.append(meter)
        for name in {plain_name(meter.id), plain_name(link_of(meter).device or meter.id)}:
            self._by_name.setdefault(name, []).append(meter)
        for circuit in {channel.circuit for channel in meter.routes.values()}:
            self._by_circuit.setdefault(circuit, []).append(meter)

    def named(self, name: str | None) -> list[Meter]:
        """The meters with this id or `device`; an exact id comes before a like one."""
        meters = self._by_name.get(plain_name(name), []) if name else []
        if len(meters) < 2:
            return meters
        exact = [meter for meter in meters if name in (meter.id, link_of(meter).device)]
        return exact or meters

    def on_circuit(self, circuit: str) -> list[Meter]:
        return self._by_circuit.get(circuit, [])

    @cached_property
    def is_wildcard(self) -> bool:
        last = self.levels[2] if self.link.format == "wirenboard" else self.levels[-1]
        return "+" in self.levels or last == "#"

    def owners(self, topic: str) -> list[Meter]:
        """The meters that the topic alone points to."""
        return self.named(self.name_in(topic)) if self.is_wildcard else self.meters

    def name_in(self, topic: str) -> str | None:
        """The level that the filter's last + stands for; with only a #, the topic's last."""
        return topic.split("/")[self._name_level] if self.is_wildcard else None

    @cached_property
    def _name_level(self) -> int:
        return max((n for n, level in enumerate(self.levels) if level == "+"), default=-1)


class Topics:
    def __init__(self, meters: Iterable[Meter]) -> None:
        filters: dict[str, dict[object, Audience]] = defaultdict(dict)
        for meter in meters:
            link = link_of(meter)
            topic = link.topic_filter
            way = link.is_own_format or (link.format, (link.fields or {}).get("meter"))
            filters[topic].setdefault(way, Audience(topic.split("/"), link)).add(meter)
        self._matcher = MQTTMatcher()  # type: ignore[no-untyped-call]
        for topic, audiences in filters.items():
            self._matcher[topic] = list(audiences.values())

    def audiences(self, topic: str) -> list[Audience]:
        """Those of exact topics come first."""
        found = chain.from_iterable(self._matcher.iter_match(topic))  # type: ignore[no-untyped-call]
        return sorted(found, key=lambda audience: audience.is_wildcard)
