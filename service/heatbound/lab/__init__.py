"""Meter verification and comparisons, as pure functions."""
