import socket
import threading
from contextlib import suppress

from tests.support.waiting import free_port


class Proxy:
    """A TCP relay to a port on loopback, which a test can cut and restore."""

    def __init__(self, target_port, target_host="127.0.0.1"):
        self.port, self._target = free_port(), (target_host, target_port)
        self._lock, self._sockets = threading.Lock(), []

    def __enter__(self):
        self.restore()
        return self

    def __exit__(self, *_):
        self.cut()

    def restore(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        self._sockets = [listener]
        threading.Thread(target=self._accept, args=[self._sockets], daemon=True).start()

    def cut(self):
        with self._lock:
            while self._sockets:
                with self._sockets.pop() as end, suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)

    def _accept(self, sockets):
        with suppress(OSError, IndexError):
            while True:
                client = sockets[0].accept()[0]
                with self._lock:
                    if not sockets:
                        client.close()
                        return
                    server = socket.create_connection(self._target)
                    sockets += [client, server]
                for ends in ((client, server), (server, client)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=_copy, args=ends, daemon=True).start()


def _copy(source, sink):
    with suppress(OSError):
        while data := source.recv(65536):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)
