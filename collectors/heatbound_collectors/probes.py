"""Whether a broker or a gateway can be reached, found out without reading any meter."""

import os
import secrets
import time
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from heatbound_collectors.mqtt.client import connect
from heatbound_collectors.mqtt.link import MqttLink
from heatbound_collectors.transport import SERIAL_SCHEME, TcpPort


def probe_bus(url: str, timeout_s: float) -> None:
    """Raises OSError. Nothing is sent, and a serial port is not even opened."""
    if not url.startswith(SERIAL_SCHEME):
        TcpPort(url, timeout_s).close()
        return
    device = Path(url.removeprefix(SERIAL_SCHEME))
    if not device.is_char_device():
        raise OSError("there is no such port on this host")
    if not os.access(device, os.R_OK | os.W_OK):
        raise OSError("this user may not open the port")


def probe_broker(link: MqttLink, timeout_s: float) -> None:
    """Sign in under a name of its own, and subscribe to nothing. Raises OSError.

    Some brokers name a session after its user, and there a clean one would wipe the collector's
    queue. So the first visit keeps whatever it finds, and only a session that it made is removed.
    """
    client_id = probe_client_id()
    if not sign_in(link, client_id, timeout_s, clean=False):
        sign_in(link, client_id, timeout_s, clean=True)


def sign_in(link: MqttLink, client_id: str, timeout_s: float, *, clean: bool) -> bool:
    """Whether the broker had a session. No message is acknowledged, so none is taken."""
    client = Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=clean,
        reconnect_on_failure=False,
        manual_ack=True,
    )
    client.connect_timeout = timeout_s
    answers = []
    client.on_connect = lambda _, __, flags, reason, ___: answers.append((flags, reason))
    connect(client, link)
    try:
        deadline = time.monotonic() + timeout_s
        while not answers:
            if client.loop(0.05) != MQTTErrorCode.MQTT_ERR_SUCCESS and not answers:
                raise OSError("it closed the connection before signing in")
            if not answers and time.monotonic() > deadline:
                raise OSError("it takes the connection, but does not answer as a broker")
        flags, reason = answers[0]
        if reason.is_failure:
            raise OSError(f"it refused to sign in: {reason}")
        return bool(flags.session_present)
    finally:
        hang_up(client)


def probe_client_id() -> str:
    return f"heatboundprobe{secrets.token_hex(4)}"


def hang_up(client: Client) -> None:
    client.disconnect()
    if sock := client.socket():
        sock.close()
