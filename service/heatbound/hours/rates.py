"""The most that a circuit's meters can pass in an hour."""

import math

from heatbound.metrology.setup import Setup
from heatbound_collectors.reading import PIPES, Pipe

_WATER_GJ_M3_K = 0.0042


def max_flow_m3h(setup: Setup, pipe: Pipe) -> float:
    """Infinite where the settings give no range. A tonne of water is at least a cubic metre."""
    meter = setup.instruments.flow_meter(pipe)
    return meter.flow_max_m3h or meter.flow_upper_m3h or math.inf


def max_heat_gj_h(setup: Setup) -> float:
    """The greatest flow, cooled through the whole rated range of temperature."""
    return max_flow_m3h(setup, setup.flow_meter) * _WATER_GJ_M3_K * setup.instruments.temp_max_c


def max_counter_rate(setup: Setup, field: str) -> float:
    """A counter that rises faster than this is wrong, rather than its meter overloaded."""
    if field == "heat_total_gj":
        return 1.5 * max_heat_gj_h(setup)
    pipe = next((pipe for pipe in PIPES if field.startswith(pipe)), setup.flow_meter)
    flow_m3h = 3 * max_flow_m3h(setup, pipe)
    return flow_m3h * setup.instruments.temp_max_c if field.endswith("_m3c") else flow_m3h


def max_record_rate(setup: Setup, field: str) -> float:
    """A record's amount has no neighbours to speak against it, so only an absurd one is refused."""
    return 20 * max_counter_rate(setup, "heat_total_gj" if field == "heat_gj" else field)
