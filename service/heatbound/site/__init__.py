"""Stations, circuits and their dated settings."""
