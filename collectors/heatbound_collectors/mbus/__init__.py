"""Wired and wireless M-Bus."""
