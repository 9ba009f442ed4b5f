"""Writes a backup from one view of the database, while the service goes on."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

from heatbound import __version__
from heatbound.errors import ConflictError, HeatboundError
from heatbound.operations.backup import archive
from heatbound.operations.backup.archive import Manifest
from heatbound.store import dump
from heatbound.store.database import Database

# Restored, these would hold a bus for a process that is gone, or sign a user back in.
LEFT_EMPTY = ("leases", "sessions", "sign_in_attempts")


def back_up(
    database: Database,
    path: Path,
    *,
    overwrite: bool = False,
    on_rows: Callable[[int], None] = lambda _: None,
) -> Manifest:
    with (
        dump.snapshot(database) as (transaction, revision),
        _whole_file(path, overwrite=overwrite) as file,
        archive.writing(file, on_rows) as writer,
    ):
        manifest = Manifest(archive.FORMAT, __version__, revision, datetime.now(UTC), {})
        for name, types in dump.layout(revision).items():
            columns, is_kept = list(types), name not in LEFT_EMPTY
            with dump.rows(transaction, name, columns) if is_kept else nullcontext(()) as rows:
                manifest.tables[name] = writer.add_table(name, columns, rows)
        writer.add_manifest(manifest)
    return manifest


@contextmanager
def _whole_file(path: Path, *, overwrite: bool) -> Iterator[IO[bytes]]:
    """It gets its name only once it is on the disk, and only its owner may read it."""
    partial = None
    try:
        _refuse_existing(path, overwrite=overwrite)
        handle, partial = tempfile.mkstemp(".partial", f".{path.name[:40]}.", path.parent)
        with os.fdopen(handle, "wb") as file:
            yield file
            file.flush()
            os.fsync(handle)
        _refuse_existing(path, overwrite=overwrite)
        Path(partial).replace(path)
    except OSError as error:
        raise HeatboundError(
            f"cannot write {path}: {error.strerror or error}; no backup was made"
        ) from None
    finally:
        if partial:
            Path(partial).unlink(missing_ok=True)
    _sync_folder(path.parent)


def _refuse_existing(path: Path, *, overwrite: bool) -> None:
    if not os.path.lexists(path):
        return
    if path.is_symlink() or not path.is_file():
        raise ConflictError(f"{path} is a folder, a link or a device; name a file")
    if not overwrite:
        raise ConflictError(f"{path} exists; name another file, or pass --overwrite")
    with path.open("rb") as file:
        if (beginning := file.read(16)) and not archive.may_be_backup(beginning):
            raise ConflictError(f"{path} is not a backup, so it is not overwritten")


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # not every file system can
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
