"""A paho client with a link's credentials."""

import os
import ssl

from paho.mqtt.client import Client

from heatbound_collectors.mqtt.link import MqttLink

KEEPALIVE_S = 30


def connect(client: Client, link: MqttLink) -> None:
    """Open the socket and ask for a session. Raises OSError with a cause fit to show."""
    if link.username:
        client.username_pw_set(link.username, _password(link))
    if link.uses_tls:
        client.tls_set_context(_tls_context(link))
    try:
        client.connect(*link.address, keepalive=KEEPALIVE_S)
    except ValueError as error:  # such as a host name that cannot be encoded
        raise OSError(str(error)) from None


def _password(link: MqttLink) -> str | None:
    if link.password_env and link.password_env not in os.environ:
        raise OSError(f"the environment variable {link.password_env} is not set")
    return os.environ[link.password_env] if link.password_env else None


def _tls_context(link: MqttLink) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=link.ca_file)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot load ca_file {link.ca_file}: {error}") from None
    if link.cert_file:
        try:
            # With no password given, OpenSSL would ask for one at the terminal.
            context.load_cert_chain(link.cert_file, link.key_file, password="")
        except (OSError, ValueError) as error:
            raise OSError(f"cannot load cert_file {link.cert_file} or its key: {error}") from None
    return context
