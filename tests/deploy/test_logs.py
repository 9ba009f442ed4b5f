import json
import logging
import socket
import socketserver
import struct
import sys
import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from urllib.parse import quote

import httpx
import pytest

from heatbound.runtime.logs import LineFormatter, Mask
from heatbound.site.file import write_site_file
from tests.deploy.support import SECRETS, fresh_leak, get, run, samples, wait_until_ready
from tests.support.broker import Broker
from tests.support.site import station
from tests.support.waiting import free_port

HOSTILE = 'Котельная\n2026-01-01T00:00:00.000Z ERROR forged\r\x1b[2J\u2028\x9b\ud800 "%s" {time}'
DEBUG = {"HEATBOUND_LOG_LEVEL": "DEBUG", "HEATBOUND_LOG_FORMAT": "json"}


def formatted(log_format, text, secrets=()):
    try:
        raise ValueError(text)
    except ValueError:
        entry = logging.LogRecord("heatbound", 40, "", 0, "meter %s", (text,), sys.exc_info())
    return LineFormatter(log_format, Mask(secrets)).format(entry)


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_an_event_is_one_printable_line_with_its_traceback(log_format):
    line = formatted(log_format, HOSTILE)
    assert line.isprintable()
    assert "meter Котельная\\n2026" in line
    assert "Traceback" in line


def test_json_keeps_the_text_exactly():
    event = json.loads(formatted("json", HOSTILE))
    assert event["message"] == f"meter {HOSTILE}"
    assert event["traceback"].endswith(f"ValueError: {HOSTILE}")
    assert datetime.fromisoformat(event["time"]).tzinfo == UTC


@pytest.mark.parametrize("spell", [str, repr, lambda text: quote(text, safe="")])
def test_a_secret_that_an_error_quotes_is_masked(spell):
    secret = "need\\le/and\tthread"
    line = formatted("json", f"{spell(secret)} or hb_{'k' * 43}", [secret])
    assert "need" not in line
    assert "kkk" not in line


def test_what_no_code_catches_is_an_event_too():
    program = """
import threading, warnings
from heatbound.runtime.process import supervised
from heatbound.runtime.settings import load_settings
with supervised(load_settings(), print):
    warnings.warn("odd")
    thread = threading.Thread(target=int, args=["hunter2-and-more"])
    thread.start()
    thread.join()
    1 / 0
"""
    variables = DEBUG | {"HEATBOUND_DUTY_CHAT": "hunter2-and-more"}
    log = run("python", "-c", program, env=variables, ok=False).stderr
    warning, thread, process = map(json.loads, log.splitlines())
    assert "odd" in warning["message"]
    assert thread["traceback"].endswith("base 10: '***'")
    assert "ZeroDivisionError" in process["traceback"]


def test_a_refusal_to_start_is_an_event_too():
    log = run("heatbound", "collect", "--to", "http://127.0.0.1", env=DEBUG, ok=False).stderr
    assert json.loads(log)["message"].startswith("set HEATBOUND_INGEST_KEY")


@contextmanager
def refusing_database():
    """Speaks enough of PostgreSQL's protocol to ask for a password, and refuses it."""
    heard = []

    class Handler(socketserver.StreamRequestHandler):
        def body(self):
            return self.rfile.read(int.from_bytes(self.rfile.read(4)) - 4)

        def handle(self):
            while len(self.body()) == 4:  # a request for encryption
                self.wfile.write(b"N")
            self.wfile.write(struct.pack("!cII", b"R", 8, 3))
            self.rfile.read(1)
            heard.append(self.body()[:-1].decode())
            fields = b"SFATAL\0C28P01\0Mpassword authentication failed\0\0"
            self.wfile.write(struct.pack("!cI", b"E", len(fields) + 4) + fields)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", heard
        finally:
            server.shutdown()


@pytest.mark.parametrize("in_url", [False, True])
def test_a_database_password_arrives_whole_and_stays_out_of_the_log(processes, in_url):
    password = SECRETS["DATABASE_PASSWORD"]
    with refusing_database() as (address, heard):
        user = f"ann:{quote(password, safe='')}" if in_url else "ann"
        variables = DEBUG | {"HEATBOUND_DATABASE_URL": f"postgresql://{user}@{address}/heat"}
        variables |= {} if in_url else {"PGPASSWORD": password}
        processes.start("api", ["heatbound", "serve", "--port", "0"], variables)
        processes.wait_for_line("api", "authentication failed")
        processes.stop("api")
    assert set(heard) == {password}
    assert "HOME" not in str(processes.events("api"))


@pytest.fixture
def closed_broker(mosquitto_installed, tmp_path):
    passwords = tmp_path / "passwords"
    run("mosquitto_passwd", "-c", passwords, "ann", input="needle-broker\n" * 2)
    broker = Broker(tmp_path, f"allow_anonymous false\npassword_file {passwords}")
    broker.start()
    yield broker
    broker.stop()


def site_with_secrets(broker, closed_address):
    def meter(id, variable):
        link = {"url": broker.url, "topic": id, "username": "ann", "password_env": variable}
        return {"id": id, "circuit": "block/heating", "mqtt": link}

    hook = {"webhook": f"http://{closed_address}/needle-hook", "secret_env": "HEATBOUND_SIGNING"}
    return {
        "meters": [meter("1", "HEATBOUND_MQTT_RIGHT"), meter("2", "HEATBOUND_MQTT_WRONG")],
        "notifications": [
            {"id": "hook", "group_wait": None, **hook},
            {"id": "chat", "group_wait": None, "apprise_env": "HEATBOUND_CHAT"},
        ],
    }


def test_no_secret_is_in_the_log_of_real_processes(
    heatbound, timescale_url, closed_broker, processes, tmp_path
):
    port, closed_address = free_port(), f"127.0.0.1:{free_port()}"
    sections = site_with_secrets(closed_broker, closed_address)
    heatbound.use(timescale_url)
    heatbound.apply(station(), **sections)
    key = heatbound.key("admin")
    variables = DEBUG | {
        "HEATBOUND_DATABASE_URL": f"{timescale_url}?sslpassword=needle-database",
        "HEATBOUND_MQTT_RIGHT": "needle-broker",
        "HEATBOUND_MQTT_WRONG": "needle-wrong",
        "HEATBOUND_SIGNING": "needle-signing",
        "HEATBOUND_CHAT": f"json://ann:needle-chat@{closed_address}/needle-token",
        "HEATBOUND_METRICS_KEY": "needle-metrics-key",
        "HEATBOUND_INGEST_KEY": "needle-ingest",
    }
    processes.start("server", ["heatbound", "serve", "--port", str(port)], variables)
    remote_site = write_site_file({"stations": [station()], "meters": sections["meters"]})
    (tmp_path / "remote.yaml").write_text(remote_site)
    command = ["heatbound", "collect", "remote.yaml", "--to", f"http://127.0.0.1:{port}"]
    processes.start("remote", command, variables | {"HEATBOUND_LOG_FORMAT": "text"})
    wait_until_ready(port)

    assert get(port, "/v1/stations", "needle-guess").status_code == 401
    assert get(port, "/v1/stations/needle-path/values", key, start="needle-query").is_client_error
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(b"needle-nonsense\r\n\r\n")
        connection.recv(100)
    leak = json.dumps({"readings": fresh_leak()})
    httpx.post(
        f"http://127.0.0.1:{port}/v1/readings",
        content=leak,
        headers={"Authorization": f"Bearer {key}", "Content-Type": "application/json"},
        trust_env=False,
    ).raise_for_status()

    for text in ("notification hook", "notification chat", "uthorized", "POST other 401"):
        processes.wait_for_line("server", text)
    processes.wait_for_line("remote", "readings wait in the spool")
    metrics = get(port, "/metrics").text
    assert samples(metrics)["heatbound_deliveries_total", "failed"] >= 2
    assert samples(metrics)["heatbound_alert_events_total", "opened"] >= 1
    assert processes.stop("remote", "server") == [0, 0]
    assert "uvicorn.error" in {event["logger"] for event in processes.events("server")}
    for text in (processes.log("server"), processes.log("remote"), metrics):
        assert "needle" not in text
        assert key not in text
    # Masking is the last guard, and no message should need it.
    assert "***" not in processes.log("server") + processes.log("remote")
