"""A thread for each bus and each broker connection, kept in step with the settings."""

import hashlib
import logging
import threading
import time
from collections.abc import Iterable, Mapping
from functools import partial
from zoneinfo import ZoneInfo

from heatbound_collectors.bus import Bus
from heatbound_collectors.mbus.bus import MbusBus
from heatbound_collectors.meter import Meter
from heatbound_collectors.modbus.bus import ModbusBus
from heatbound_collectors.mqtt.subscriber import Subscriber, by_connection
from heatbound_collectors.schedule import Schedule
from heatbound_collectors.sink import Sink
from heatbound_collectors.timetable import Post

Plan = Mapping[str, list[Post]]

SUBSCRIBING_S = 5.0  # how long a start may wait for the brokers
_RESTART_S = 5.0
_STOP_S = 20.0

log = logging.getLogger(__name__)


def plan_of(meters: Iterable[Meter], zones: Mapping[str, ZoneInfo]) -> Plan:
    """The meters by the bus or broker connection that they share. `zones` is by circuit."""
    listed = list(meters)
    groups = by_connection(listed)
    for meter in listed:
        if link := meter.mbus or meter.modbus:
            groups.setdefault(link.url, []).append(meter)
    return {
        name: [Post(meter, zones[meter.routes[min(meter.routes)].circuit]) for meter in group]
        for name, group in groups.items()
    }


def client_id(installation: str, connection: str) -> str:
    """23 letters and digits, which is all that every broker must accept."""
    return "heatbound" + hashlib.sha256(f"{installation} {connection}".encode()).hexdigest()[:14]


class _Worker:
    def __init__(self, name: str, posts: list[Post], sink: Sink, installation: str) -> None:
        self.stop, self.started_s = threading.Event(), time.monotonic()
        self._posts, self._sink = posts, sink
        self._client_id = client_id(installation, name)
        self._subscriber: Subscriber | None = None
        polled = not posts[0].meter.mqtt
        self._schedule = Schedule(posts, partial(_bus, name), sink, self.stop) if polled else None
        self.thread = threading.Thread(target=self._run, name=name, daemon=True)
        self.thread.start()

    @property
    def has_started(self) -> bool:
        return bool(self._schedule or (self._subscriber and self._subscriber.has_started))

    def follow(self, posts: list[Post] | None) -> None:
        """A bus takes new meters as it runs; a subscriber stops, to be started anew."""
        if posts and self._schedule:
            self._schedule.posts = posts
        elif posts != self._posts:
            self.stop.set()

    def _run(self) -> None:
        try:
            if self._schedule:
                self._schedule.run()
            else:
                zones = {post.meter.id: post.zone for post in self._posts}
                self._subscriber = Subscriber(
                    [post.meter for post in self._posts],
                    self._sink,
                    client_id=self._client_id,
                    zone_of=lambda meter: zones[meter.id],
                )
                self._subscriber.run(self.stop)
        except Exception:
            log.exception("%s: the collector failed, and will be started again", self.thread.name)


def _bus(url: str, protocol: str) -> Bus:
    return MbusBus(url) if protocol == "mbus" else ModbusBus(url)


class Crew:
    """`installation` names the MQTT sessions, so it must outlive the process."""

    def __init__(self, sink: Sink, installation: str) -> None:
        self._sink, self._installation = sink, installation
        self._workers: dict[str, _Worker] = {}

    @property
    def busy_with(self) -> set[str]:
        """The buses and connections in use, with those that are still being left."""
        return {name for name, worker in self._workers.items() if worker.thread.is_alive()}

    @property
    def has_started(self) -> bool:
        """Whether each broker's messages now arrive live, unless it has failed."""
        return all(worker.has_started for worker in self._workers.values())

    def follow(self, plan: Plan) -> None:
        """Call it often. It never waits, and starts no thread until the one before has ended."""
        for name, worker in list(self._workers.items()):
            worker.follow(plan.get(name))
            may_restart = worker.stop.is_set() or time.monotonic() - worker.started_s > _RESTART_S
            if may_restart and not worker.thread.is_alive():
                del self._workers[name]
        for name in plan.keys() - self._workers.keys():
            self._workers[name] = _Worker(name, plan[name], self._sink, self._installation)

    def close(self) -> None:
        """Let each poll finish, and store what has arrived."""
        self.follow({})
        deadline = time.monotonic() + _STOP_S
        for worker in self._workers.values():
            worker.thread.join(max(deadline - time.monotonic(), 0))
