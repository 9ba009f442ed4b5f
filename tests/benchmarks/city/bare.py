"""The baselines: the same data moved with no validation, arithmetic or bookkeeping."""

from datetime import datetime

import pandas as pd
from sqlalchemy import create_engine

from tests.benchmarks.city.town import MONTH_H, moment, timed

FIGURES = ("supply_mass_t", "return_mass_t", "supply_temp_c", "return_temp_c", "heat_gj")


def _hypertable(city, table, definition):
    city.connection.execute(f"CREATE TABLE IF NOT EXISTS {table} ({definition})")
    city.connection.execute(
        f"SELECT create_hypertable('{table}', 'start_at', if_not_exists => true, "
        "chunk_time_interval => INTERVAL '91 days', create_default_indexes => false)"
    )


def _copy_in(connection, table, types, rows):
    with connection.cursor().copy(f"COPY {table} FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types(types)
        for row in rows:
            copy.write_row(row)


def _copy_out(connection, query, types):
    with connection.cursor().copy(f"COPY ({query}) TO STDOUT (FORMAT BINARY)") as copy:
        copy.set_types(types)
        return list(copy.rows())


class Loaders:
    """Records that are already parsed, into hypertables with a column a field and a key."""

    def __init__(self, city):
        self._city = city
        self._engine = create_engine(city.url.replace("postgresql:", "postgresql+psycopg:"))
        figures = ", ".join(f"{name} float8" for name in FIGURES)
        for table in ("by_copy", "by_pandas"):
            _hypertable(
                city,
                table,
                f"circuit_id int8, start_at timestamptz, end_at timestamptz, {figures}, "
                "PRIMARY KEY (circuit_id, start_at, end_at)",
            )

    def copy_s(self, readings):
        types = ["int8", "timestamptz", "timestamptz", *["float8"] * len(FIGURES)]
        return timed(_copy_in, self._city.connection, "by_copy", types, self._rows(readings))

    def pandas_s(self, readings):
        columns = ["circuit_id", "start_at", "end_at", *FIGURES]
        frame = pd.DataFrame(self._rows(readings), columns=columns)
        return timed(
            lambda: frame.to_sql("by_pandas", self._engine, if_exists="append", index=False)
        )

    def close(self):
        self._engine.dispose()
        self._city.connection.execute("DROP TABLE by_copy; DROP TABLE by_pandas")

    @staticmethod
    def _rows(readings):
        return [
            (
                int(reading["circuit"][1:6]),
                datetime.fromisoformat(reading["start"]),
                datetime.fromisoformat(reading["end"]),
                *(reading[name] for name in FIGURES),
            )
            for reading in readings
        ]


def readings_out_hours_in_s(city, circuit_ids):
    """Binary COPY through psycopg, 50 circuits at a time, of a month that has been computed."""
    connection, seconds = city.connection, 0
    _hypertable(city, "copied_hours", "LIKE hours INCLUDING INDEXES")
    reading_types, hour_types = (
        [column.type_code for column in connection.execute(f"TABLE {table} LIMIT 0").description]
        for table in ("readings", "hours")
    )
    for first in range(0, len(circuit_ids), 50):
        ids = circuit_ids[first : first + 50]
        own = f"circuit_id IN ({', '.join(map(str, ids))})"
        hours = _copy_out(connection, f"SELECT * FROM hours WHERE {own}", hour_types)
        assert len(hours) == len(ids) * MONTH_H
        seconds += timed(
            _copy_out, connection, f"SELECT * FROM readings WHERE {own}", reading_types
        )
        seconds += timed(_copy_in, connection, "copied_hours", hour_types, hours)
    connection.execute("DROP TABLE copied_hours")
    return seconds


def sum_s(city):
    query = "SELECT circuit_id, SUM(heat_gj) FROM hours WHERE start_at >= %s AND start_at < %s"
    month = moment(0), moment(MONTH_H)
    return timed(lambda: city.connection.execute(f"{query} GROUP BY circuit_id", month).fetchall())
