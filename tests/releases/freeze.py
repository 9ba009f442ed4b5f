"""Freezes the sample installation for later releases to open: `python -m tests.releases.freeze`.

Run it once for a release, after its last migration. An earlier release's folder is never touched.
"""

import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from heatbound import __version__
from heatbound.operations.backup.save import back_up
from heatbound.store.database import FILE_NAME, Database
from tests.releases import sample

RELEASES = Path(__file__).parent


def freeze(target):
    target.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        with closing(Database.open(None, Path(scratch), create=True)) as database:
            key = sample.fill(database)
            served = sample.served(sample.Reopened(database, key))
            back_up(database, target / "backup.zip", overwrite=True)
        path = Path(scratch) / FILE_NAME
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("VACUUM")
        (target / f"{FILE_NAME}.xz").write_bytes(lzma.compress(path.read_bytes()))
    # A line for each entry, so that a change shows where it is.
    entries = {"key": key, **served["figures"], **served["records"]}
    lines = (f"{json.dumps(n)}: {json.dumps(v, ensure_ascii=False)}" for n, v in entries.items())
    (target / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    freeze(RELEASES / __version__)
