"""What a test changes in a process before it starts."""

import threading
from pathlib import Path

from heatbound.operations.recompute import Worker
from heatbound.runtime import supervision
from heatbound.store import database


def make_the_worker_stumble():
    """It fails while a file `fail` exists, and hangs on a file `hang`."""

    def stumble(_):
        if Path("fail").exists():
            raise MemoryError
        if Path("hang").exists():
            threading.Event().wait()

    Worker.run_round = stumble
    supervision._RESTART_S = 1


def shorten_the_wait_for_a_connection():
    database._POOL_TIMEOUT_S = 3
