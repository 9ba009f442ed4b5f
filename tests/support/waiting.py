import socket
import time


def wait_for(condition, *, timeout_s=60):
    """The first true result of `condition()`. The timeout guards against a hang, not slowness."""
    deadline = time.monotonic() + timeout_s
    while True:
        asked_s = time.monotonic()
        if result := condition():
            return result
        assert time.monotonic() < deadline, f"gave up waiting for {condition}"
        # A costly question is asked less often, or it would starve what it waits for.
        time.sleep(min(max(0.05, 4 * (time.monotonic() - asked_s)), 0.3))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
