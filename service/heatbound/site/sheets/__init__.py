"""Stations, circuits, meters and contracts from a spreadsheet, a row for each."""
