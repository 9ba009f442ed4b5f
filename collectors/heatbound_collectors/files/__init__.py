"""Readings from archive files."""
