import hashlib
import ipaddress
from base64 import b64encode
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from heatbound_collectors.mqtt.simulator import Publisher
from tests.collectors.mqtt.support import NOW, Collected, meter, running
from tests.support.broker import Broker
from tests.support.waiting import wait_for


def certificate(path, host):
    """A self-signed certificate with its key, which is its own authority."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, path.stem)])
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), 1)
        .not_valid_before(now - timedelta(1))
        .not_valid_after(now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([host]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(signed.public_bytes(pem) + secret)
    return str(path)


def password_entry(user, password, salt=b"twelve bytes"):
    digest = hashlib.pbkdf2_hmac("sha512", password, salt, 101)
    return f"{user}:$7$101${b64encode(salt).decode()}${b64encode(digest).decode()}\n"


@pytest.fixture
def guarded(mosquitto_installed, tmp_path, monkeypatch):
    """Starts a broker that wants TLS, a client certificate and a password, and gives its link."""
    brokers = []

    def start(host=None):
        host = host or x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
        server = certificate(tmp_path / "server.pem", host)
        client = certificate(tmp_path / "client.pem", x509.DNSName("client.test"))
        passwords = tmp_path / "passwords"
        passwords.write_text(password_entry("heat", b"hunter2"))
        monkeypatch.setenv("HEATBOUND_MQTT_RIGHT", "hunter2")
        monkeypatch.setenv("HEATBOUND_MQTT_WRONG", "hunter3")
        access = (
            f"cafile {client}\ncertfile {server}\nkeyfile {server}\nrequire_certificate true\n"
            f"password_file {passwords}"
        )
        brokers.append(broker := Broker(tmp_path, access))
        broker.start()
        return {
            "url": f"mqtts://127.0.0.1:{broker.port}",
            "topic": "heatbound/7",
            "ca_file": server,
            "cert_file": client,
            "username": "heat",
            "password_env": "HEATBOUND_MQTT_RIGHT",
        }

    yield start
    for broker in brokers:
        broker.stop()


def first_error(link):
    sink = Collected()
    with running([meter(**link)], sink, wait=False):
        return wait_for(lambda: sink.errors)[0]


def test_tls_with_a_client_certificate_and_a_password(guarded):
    sink, configured = Collected(), meter(**guarded())
    with running([configured], sink), Publisher(configured.mqtt) as publisher:
        publisher.publish("heatbound", "7", {"time": NOW, "heat_total_gj": 3})
        assert wait_for(lambda: sink.heats) == [3]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"password_env": "HEATBOUND_MQTT_WRONG"}, "refused the connection: Not authorized"),
        ({"password_env": "HEATBOUND_MQTT_UNSET"}, "HEATBOUND_MQTT_UNSET is not set"),
        ({"ca_file": None}, "certificate verify failed"),
        ({"ca_file": "absent.pem"}, "cannot load ca_file absent.pem"),
        ({"cert_file": "absent.pem"}, "cannot load cert_file absent.pem"),
    ],
)
def test_a_refusal_is_the_meters_error(guarded, change, cause, caplog):
    error = first_error(guarded() | change)
    assert cause in error
    assert "hunter" not in error + caplog.text


def test_a_certificate_for_another_host_is_refused(guarded):
    assert "mismatch" in first_error(guarded(x509.DNSName("other.test")))


def test_plain_mqtt_on_a_tls_port_is_explained(guarded):
    url = guarded()["url"].replace("mqtts", "mqtt")
    assert "check the port, mqtts://" in first_error({"url": url})
