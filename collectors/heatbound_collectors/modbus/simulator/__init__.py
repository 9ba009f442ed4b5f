"""Simulated Modbus devices on a real socket or pseudo-terminal."""

from heatbound_collectors.modbus.simulator.meter import SimulatedMeter
from heatbound_collectors.modbus.simulator.server import Simulator

__all__ = ["SimulatedMeter", "Simulator"]
