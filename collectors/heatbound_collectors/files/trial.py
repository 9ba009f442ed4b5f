"""Loads a workbook in a process of its own, to learn whether it fits in the memory.

A few kilobytes can stand for terabytes, as when a million cells share one long text, and the
library ends the whole process when it runs out. Run as a script, this imports none of the package.
"""

import contextlib
import subprocess
import sys
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

MEMORY_MAX_BYTES = 2**30
TIME_MAX_S = 60


def fits(path: Path) -> bool:
    """True of a damaged workbook too, whose reader will say what is wrong with it."""
    # -P, or this folder's numbers.py would be taken for the standard library's.
    command = [sys.executable, "-P", __file__, str(path), str(MEMORY_MAX_BYTES)]
    try:
        return subprocess.run(command, capture_output=True, timeout=TIME_MAX_S).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def _load(name: str, memory_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    with contextlib.suppress(CalamineError), Path(name).open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
        _held_together = [workbook.get_sheet_by_name(sheet) for sheet in workbook.sheet_names]


if __name__ == "__main__":
    _load(sys.argv[1], int(sys.argv[2]))
