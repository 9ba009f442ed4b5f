import getpass
import subprocess
from pathlib import Path

from paho.mqtt import publish

from tests.support.waiting import free_port, is_listening, wait_for

SHIPPED_SETTINGS = Path(__file__).parents[2] / "deploy" / "mosquitto.conf"


class Broker:
    """A Mosquitto of the test's own, with the settings that we ship."""

    def __init__(self, folder, access="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._settings = folder / "mosquitto.conf"
        self._settings.write_text(
            f"{SHIPPED_SETTINGS.read_text()}\n"
            f"user {getpass.getuser()}\npersistence_location {folder}/\n"
            f"listener {self.port} 127.0.0.1\n{access}\n"
        )

    def start(self):
        self._process = subprocess.Popen(
            ["mosquitto", "-c", self._settings], stderr=subprocess.DEVNULL
        )
        wait_for(lambda: is_listening(self.port))

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def kill(self):
        self._process.kill()
        self._process.wait()

    def wait_until_saved(self):
        """Until all that it has taken so far is on disk. The first save may have begun before."""
        file = self._settings.with_name("mosquitto.db")
        wait_for(file.exists)
        for _ in range(2):
            before = file.stat().st_mtime_ns
            wait_for(lambda before=before: file.stat().st_mtime_ns != before)

    def publish(self, topic, *payloads, retain=False):
        messages = [(topic, payload, 1, retain) for payload in payloads]
        publish.multiple(messages, hostname="127.0.0.1", port=self.port)
