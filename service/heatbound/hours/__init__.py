"""Readings to hours, and hours to periods, as pure functions."""
