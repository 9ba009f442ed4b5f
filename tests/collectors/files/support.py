from zoneinfo import ZoneInfo

import msgspec
import pytest

from heatbound_collectors.files import FileError, ImportOptions, read_archive
from heatbound_collectors.parsing import parse_reading

GJ_PER_GCAL = 4.1868


def read(path, zone="Europe/Moscow", **options):
    """The file's tables, after checking that each reading would pass as posted JSON."""
    tables = read_archive(path, ImportOptions(**options), lambda serial: ZoneInfo(zone))
    for table in tables:
        for reading in table.readings():
            assert parse_reading(msgspec.json.encode(reading)) == reading
    return tables


def write(folder, text, encoding="utf-8"):
    path = folder / "archive"
    path.write_bytes(text.encode(encoding))
    return path


def hourly(header, rows):
    lines = (f"2026-01-{13 + n // 24} {n % 24:02}:00;{row}" for n, row in enumerate(rows))
    return "\n".join([f"Time;{header}", *lines])


def one_table(folder, text, **options):
    [table] = read(write(folder, text), **options)
    return table


def refusal(folder, text, **options):
    with pytest.raises(FileError) as caught:
        read(write(folder, text), **options)
    return str(caught.value)


def values(table, field):
    return [getattr(reading, field) for reading in table.readings()]


def total(table, field):
    return sum(value for value in values(table, field) if value is not None)


def periods(table):
    return [
        (reading.start.isoformat(timespec="minutes"), reading.end.isoformat(timespec="minutes"))
        for reading in table.readings()
    ]


def fields(table):
    return {column.heading: column.field for column in table.columns}
