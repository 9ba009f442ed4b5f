"""The data folder, and the spools in it."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from heatbound.runtime.doctor.facts import Facts
from heatbound.runtime.doctor.findings import Finding, Level, some_of
from heatbound.runtime.settings import Settings
from heatbound_collectors import spool
from heatbound_collectors.sink import SinkUnavailableError

_SPOOLS = f"spool/*/{spool.FILE_NAME}"
_FULL_MB = 50
_LOW_MB = 2000
_SPOOL_FULL = 0.95


def check_folder(settings: Settings, facts: Facts | None) -> Iterator[Finding]:
    folder = Path(os.path.realpath(settings.data_dir))
    # A host that only serves or computes, on PostgreSQL, never uses it.
    level: Level = "warning" if settings.database_url and not (facts and facts.linked) else "fault"
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if blocked := _unwritable(existing, folder):
        advice = "Give it to the service's user, or set HEATBOUND_DATA_DIR to another folder."
        yield Finding("folder", level, f"cannot write to {some_of(blocked)}", advice)
        return
    free_mb = shutil.disk_usage(existing).free / 1e6
    text = f"{folder} has {free_mb / 1000:,.2f} GB free"
    if free_mb < _LOW_MB:
        advice = "Make room: on a full disk no reading is stored or spooled."
        yield Finding("folder", level if free_mb < _FULL_MB else "warning", text, advice)
    else:
        yield Finding("folder", "ok", text)
    for path in sorted(folder.glob(_SPOOLS)):
        yield from _check_spool(path.parent, settings, facts)


def _unwritable(existing: Path, folder: Path) -> list[str]:
    """`existing` is the folder, or the one in which it would be made."""
    if not (os.access(existing, os.W_OK | os.X_OK) and existing.is_dir()):
        return [str(existing)]
    files = [*folder.glob("*.sqlite3*"), *folder.glob(_SPOOLS)]
    # A journal may go at any moment.
    return [str(path) for path in files if not os.access(path, os.W_OK) and path.exists()]


def _check_spool(folder: Path, settings: Settings, facts: Facts | None) -> Iterator[Finding]:
    try:
        usage, refusal = spool.peek(folder)
    except SinkUnavailableError as error:
        advice = "Stop the collector and move the folder aside. Keep it: it may hold readings."
        yield Finding("folder", "fault", str(error), advice)
        return
    waiting = f"parcels that wait in {folder}: {usage.waiting:,}"
    if facts and folder.name not in ("remote", facts.installation):
        if usage.waiting or usage.refused:
            text = f"{folder} holds parcels for another database: {usage.waiting + usage.refused:,}"
            advice = "Run `heatbound serve` with that database and this folder to deliver them."
            yield Finding("folder", "warning", text, advice)
        return
    if usage.size_bytes >= _SPOOL_FULL * settings.spool_max_mb * 2**20:
        advice = "Bring back the database or the server, or raise HEATBOUND_SPOOL_MAX_MB."
        yield Finding("folder", "fault", f"the spool is full; {waiting}", advice)
    elif usage.waiting:
        advice = "If the number does not fall, see that the collector runs, and read its log."
        yield Finding("folder", "warning", waiting, advice)
    if usage.refused:
        text = f"parcels in {folder} that were refused: {usage.refused:,}, the last with: {refusal}"
        advice = "Mend that cause. They are kept, and offered again."
        yield Finding("folder", "warning", text, advice)
