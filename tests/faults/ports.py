"""Ports that stay free while their server is down."""

import os
import random
import socket
from contextlib import suppress

# Below the range from which the system gives a port to whoever asks for any.
_FIRST, _PER_WORKER, _WORKERS = 20_000, 1000, 12
_given = set()


def kept_port():
    """Each of xdist's workers has a range of its own."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "0").removeprefix("gw")) % _WORKERS
    for offset in random.SystemRandom().sample(range(_PER_WORKER), _PER_WORKER):
        port = _FIRST + worker * _PER_WORKER + offset
        if port not in _given:
            with suppress(OSError), socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
                _given.add(port)
                return port
    raise OSError("no port is free")
