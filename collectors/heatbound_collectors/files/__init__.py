"""Readings from archive files: spreadsheets, CSV, JSON and printed reports."""

from heatbound_collectors.files.errors import MAX_FILE_BYTES, FileError
from heatbound_collectors.files.mapping import ColumnMapping, load_mapping
from heatbound_collectors.files.options import ImportOptions
from heatbound_collectors.files.reader import draft_mapping, read_archive
from heatbound_collectors.files.table import ArchiveTable, Column, Total

__all__ = [
    "MAX_FILE_BYTES",
    "ArchiveTable",
    "Column",
    "ColumnMapping",
    "FileError",
    "ImportOptions",
    "Total",
    "draft_mapping",
    "load_mapping",
    "read_archive",
]
