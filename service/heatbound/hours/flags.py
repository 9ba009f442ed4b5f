"""What happened in an hour. Stored hours hold these bits, so a bit's number never changes."""

from enum import IntFlag
from functools import cache


class Flag(IntFlag):
    CONFLICT = 1 << 0
    SET_ASIDE = 1 << 1
    DEVICE_FAULT = 1 << 2
    FLOW_METER_FAULT = 1 << 3
    COUNTER_JUMP = 1 << 4
    COUNTER_WRAP = 1 << 5
    CLOCK_OFFSET = 1 << 6
    SEVERAL_METERS = 1 << 7
    SOURCES_DISAGREE = 1 << 8
    FLOW_BELOW_RANGE = 1 << 9
    FLOW_ABOVE_RANGE = 1 << 10
    TEMPERATURE_OUT_OF_RANGE = 1 << 11
    DELTA_T_BELOW_RANGE = 1 << 12
    ABOVE_SATURATION = 1 << 13
    SENSORS_SWAPPED = 1 << 14
    NEGATIVE_HEAT = 1 << 15
    NEGATIVE_DRAW = 1 << 16
    UNCOUNTED_FLOW = 1 << 17
    COARSE_TEMPERATURES = 1 << 18
    MISSING_INPUT = 1 << 19
    NO_BOUND = 1 << 20
    DECLARED_LEAK = 1 << 21
    INVALID = 1 << 22
    SHUT_OFF = 1 << 23
    STUCK_SENSOR = 1 << 24
    VERIFICATION_EXPIRED = 1 << 25
    BELOW_SATURATION = 1 << 26
    PROPERTIES_REFUSED = 1 << 27
    ASSUMED_STEAM_PRESSURE = 1 << 28
    DELTA_T_ABOVE_RANGE = 1 << 29
    OFF_SATURATION = 1 << 30
    SHORT_WORKING_TIME = 1 << 31


class Trait(IntFlag):
    """Facts that a period's result is built from, but that are not served as flags."""

    RECOMPUTED = 1 << 0
    FROM_REGISTER = 1 << 1
    LACKS_METER_HEAT = 1 << 2
    LACKS_RECOMPUTED_HEAT = 1 << 3
    LACKS_SUPPLY_MASS = 1 << 4
    LACKS_RETURN_MASS = 1 << 5
    LACKS_DRAWN_MASS = 1 << 6
    LACKS_LEAK_ENTHALPY = 1 << 7
    COARSE = 1 << 8  # shared out from a long record or a gap
    COOLING = 1 << 9


@cache
def flag_names(bits: int) -> frozenset[str]:
    return frozenset(str(flag.name).lower() for flag in Flag(bits))
