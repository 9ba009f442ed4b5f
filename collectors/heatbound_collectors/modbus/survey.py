"""Reading a device for a person who stands at its display."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction

from heatbound_collectors.modbus.bus import begin
from heatbound_collectors.modbus.dialogue import HOUR, BadRecordError, Dialogue, Live
from heatbound_collectors.modbus.frames import encode, read_request
from heatbound_collectors.modbus.layout import Cell
from heatbound_collectors.modbus.link import ModbusLink
from heatbound_collectors.modbus.master import Master
from heatbound_collectors.modbus.values import Sheet, Value
from heatbound_collectors.units import ATMOSPHERE_MPA, units_of


@dataclass(slots=True)
class Survey:
    live: Live
    sheets: list[tuple[int, datetime | None, Sheet]] = field(default_factory=list)
    frames: list[tuple[bytes, bytes]] = field(default_factory=list)  # as a profile's exchange has


def survey(link: ModbusLink, systems: Sequence[int], hours: int) -> Survey:
    """The live values and the last `hours` archive records, each by its system and start."""
    with closing(Master(link.url)) as master:
        session, dialogue = begin(master, link, systems)
        found = Survey(dialogue.live())
        for system, sheet in found.live.systems.items():
            found.sheets.append((system, None, sheet))
            if found.live.clock and session.profile.has_archive:
                this_hour = found.live.clock.replace(minute=0, second=0)
                for start in (this_hour - back * HOUR for back in range(hours, 0, -1)):
                    found.sheets.append((system, start, _hour(dialogue, system, start)))
    for request, reply in session.exchanges:
        found.frames.append((encode("rtu", 1, 0, request.pdu), encode("rtu", 1, 0, reply.pdu)))
    return found


def read_registers(link: ModbusLink, function: int, first: int, count: int) -> bytes:
    with closing(Master(link.url)) as master:
        session, _ = begin(master, link, [1])
        session.probe = None  # the profile may be another device's
        return master.ask(session, read_request(Cell(function, first, 2 * count)))


def in_other_units(value: Value, gauge: bool) -> Iterator[tuple[float, str]]:
    """The value as a display may show it."""
    if value.number is None:
        return
    units = units_of(value.field)
    if value.field.endswith("_mpa") and gauge:
        for unit in ("MPa", "kgf/cm2"):
            yield float((value.number - Fraction(ATMOSPHERE_MPA)) / units[unit]), f"{unit} gauge"
    for unit in ("Gcal", "MWh", "Gcal/h"):
        if unit in units:
            yield float(value.number / units[unit]), unit


def _hour(dialogue: Dialogue, system: int, start: datetime) -> Sheet:
    try:
        hour = dialogue.hour(system, start)
    except BadRecordError as error:
        return Sheet(faults=[f"unusable record: {error}"])
    return hour.sheet if hour else Sheet(faults=["no record"])
