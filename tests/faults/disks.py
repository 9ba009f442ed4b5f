"""A folder whose disk a test can fill."""

import os
import shutil
import subprocess
from contextlib import contextmanager


@contextmanager
def small_disk(folder, size_mb):
    """Mounts a tmpfs on the folder. Yields False where the machine does not allow that."""
    folder.mkdir(exist_ok=True)
    command = ["mount", "-t", "tmpfs", "-o", f"size={size_mb}m", "tmpfs", folder]
    is_mounted = subprocess.run(command, capture_output=True).returncode == 0
    try:
        yield is_mounted
    finally:
        if is_mounted:
            subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def filled(folder):
    """Some other program has taken all that was free on the small disk."""
    assert os.path.ismount(folder)
    filler = folder / "filler"
    with filler.open("wb") as file:
        while free_bytes := shutil.disk_usage(folder).free:
            os.posix_fallocate(file.fileno(), filler.stat().st_size, -(-free_bytes // 2))
    try:
        yield
    finally:
        filler.unlink()
