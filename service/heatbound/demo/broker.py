"""An MQTT broker in a thread of this process."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

_CONFIG = {
    "listeners": {"default": {"type": "external"}},  # so that it takes a port that is already ours
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


@contextmanager
def running_broker() -> Iterator[str]:
    """Yields its URL, on a free loopback port."""
    # It logs a traceback whenever a busy subscriber takes over five seconds to acknowledge.
    logging.getLogger("amqtt").setLevel("CRITICAL")
    stop: Future[None] = Future()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"mqtt://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=asyncio.run, args=[_serve(listener, stop)], name="broker")
        thread.start()
        try:
            yield url
        finally:
            stop.set_result(None)
            thread.join()


async def _serve(listener: socket.socket, stop: Future[None]) -> None:
    broker = Broker(_CONFIG)

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        streams = StreamReaderAdapter(reader), StreamWriterAdapter(writer)
        await broker.external_connected(*streams, "default")

    await broker.start()
    server = await asyncio.start_server(attend, sock=listener)
    await asyncio.wrap_future(stop)
    server.close()
    await broker.shutdown()
