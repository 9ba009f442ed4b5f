"""Checking a profile against its own test exchanges."""

import math

from heatbound_collectors.bus import DeviceError
from heatbound_collectors.modbus.bus import dialogue_for
from heatbound_collectors.modbus.dialogue import BadRecordError
from heatbound_collectors.modbus.frames import Request, answers, encode, frames_in
from heatbound_collectors.modbus.profile import Exchange, Profile

_TOLERANCE = 1e-6  # the expected values are written to the seven digits of a float32


def replay(profile: Profile, exchange: Exchange) -> list[str]:
    """How the requests sent and the values decoded differ from those of the exchange."""
    script = list(exchange.frames)

    def ask(request: Request) -> bytes:
        sent = encode("rtu", 1, 0, request.pdu)
        if not script or script[0][0] != sent:
            raise DeviceError(f"the request {sent.hex(' ')} is not the next in the exchange")
        for frame in frames_in("rtu", script.pop(0)[1], request.pdu[0]):
            if frame.pdu[0] == request.pdu[0] and answers(frame, request):
                return frame.data
        raise DeviceError(f"the reply to {sent.hex(' ')} has a wrong function, length or CRC")

    found: dict[str, object] = {}
    try:
        dialogue = dialogue_for(profile, [exchange.system], ask)
        if exchange.hour is None:
            live = dialogue.live()
            sheet = live.systems[exchange.system]
            found = {"serial": live.serial, "clock": live.clock and str(live.clock)}
        elif profile.has_archive and (hour := dialogue.hour(exchange.system, exchange.hour)):
            sheet = hour.sheet
        else:
            return ["there is no record for the hour"]
    except (DeviceError, BadRecordError) as error:
        return [str(error)]
    found |= {v.field: float(v.number) for v in sheet.values if v.number is not None}
    found["faults"] = sheet.faults or None
    differences = [
        f"{name} is {found.get(name)}, not {exchange.expected.get(name)}"
        for name in sorted(found.keys() | exchange.expected.keys())
        if not _agree(found.get(name), exchange.expected.get(name))
    ]
    return differences + [f"the request {request.hex(' ')} was not sent" for request, _ in script]


def _agree(found: object, expected: object) -> bool:
    if isinstance(found, float) and isinstance(expected, float):
        return math.isclose(found, expected, rel_tol=_TOLERANCE)
    return found == expected
