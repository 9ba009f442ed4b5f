"""Brokers and gateways, tried side by side within one time limit."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial

from heatbound.runtime.doctor.facts import Facts
from heatbound.runtime.doctor.findings import Finding, some_of
from heatbound.runtime.doctor.meters import was_tried_lately
from heatbound_collectors.meter import Meter
from heatbound_collectors.mqtt.subscriber import by_connection
from heatbound_collectors.probes import probe_broker, probe_bus

TIMEOUT_S = 3.0
LIMIT_S = 10.0
_THREADS = 200
_BROKER_ADVICE = "Check its address, its certificates, and the user and password in the site file."
_BUS_ADVICE = "Check the address, the power and the network, from the collector's host."


def check_links(facts: Facts) -> Iterator[Finding]:
    brokers, buses = by_connection(facts.linked), _by_bus(facts.linked)
    # A gateway may drop its one client for a new one. A remote collector holds no lease.
    in_use = {
        url
        for url, meters in buses.items()
        if url in facts.leases
        or any(was_tried_lately(facts.states[m.id], m, facts) for m in meters)
    }
    probes = {
        name: partial(probe_broker, link, TIMEOUT_S)
        for name, meters in brokers.items()
        if (link := meters[0].mqtt)
    }
    probes |= {url: partial(probe_bus, url, TIMEOUT_S) for url in buses if url not in in_use}
    causes = _run(probes)
    for what, names, advice in (
        ("brokers", brokers, _BROKER_ADVICE),
        ("buses", buses, _BUS_ADVICE),
    ):
        by_cause = defaultdict(list)
        for name in names.keys() & causes.keys():
            by_cause[causes[name]].append(name)
        if reached := by_cause.pop(None, None):
            yield Finding("links", "ok", f"{what} that can be reached: {some_of(reached)}")
        for cause, failed in sorted(by_cause.items()):
            yield Finding("links", "fault", f"{some_of(failed)}: {cause}", advice)
    if in_use:
        yield Finding("links", "ok", f"buses in use, and so left alone: {some_of(in_use)}")
    if untried := probes.keys() - causes.keys():
        text = f"no result within {LIMIT_S:g} s for {some_of(untried)}"
        yield Finding("links", "warning", text, "Check name resolution, and any faults above.")
    if idle := (brokers.keys() | buses.keys()) - facts.leases:
        advice = "Start `heatbound serve` with the collector role, unless a remote one reads them."
        yield Finding("links", "warning", f"no collector holds {some_of(idle)}", advice)


def _by_bus(meters: list[Meter]) -> dict[str, list[Meter]]:
    buses = defaultdict(list)
    for meter in meters:
        if link := meter.mbus or meter.modbus:
            buses[link.url].append(meter)
    return buses


def _run(probes: Mapping[str, Callable[[], None]]) -> dict[str, str | None]:
    """Why each failed, or None. The threads are daemons, since a name lookup has no timeout."""
    waiting, deadline = deque(probes.items()), time.monotonic() + LIMIT_S
    causes: dict[str, str | None] = {}

    def work() -> None:
        with suppress(IndexError):
            while time.monotonic() < deadline:
                name, probe = waiting.popleft()
                try:
                    probe()
                    causes[name] = None
                except OSError as error:
                    causes[name] = error.strerror or str(error)

    threads = [
        threading.Thread(target=work, daemon=True) for _ in range(min(len(probes), _THREADS))
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return dict(causes)
