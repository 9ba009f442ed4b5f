"""A town whose meters are polled every 15 minutes, off the hour, as M-Bus meters are."""

from datetime import timedelta

from heatbound.operations.receive import receive
from heatbound.operations.recompute import Worker
from heatbound_collectors.reading import Snapshot
from heatbound_collectors.sink import Message, Parcel
from tests.benchmarks.city.service import bytes_per_circuit_year
from tests.benchmarks.city.town import MONTH_H, city_of, moment, name, timed

CIRCUITS = 50
POLLS_PER_H = 4
_FRAME = bytes(range(150))  # a long frame holds at most 261 bytes


def _parcel(poll):
    at = moment(poll / POLLS_PER_H) + timedelta(seconds=200)
    messages = []
    for number in range(CIRCUITS):
        reading = Snapshot(
            circuit=f"{name(number)}/heating",
            meter=f"{70000000 + number}",
            time=at,
            heat_total_gj=round(5000 + poll * 0.312, 2),
            volume_total_m3=round(40000 + poll * 2.57, 2),
            flow_m3h=10.28,
            power_kw=346.7,
            supply_temp_c=85 + poll * 7 % 30 / 10,
            return_temp_c=55 + poll * 11 % 20 / 10,
            resolution={"heat_total_gj": 0.01, "volume_total_m3": 0.01},
        )
        messages.append(Message(f"tcp://gateway:10001 address {number}", at, _FRAME, [reading]))
    return Parcel("mbus", messages)


def polled_town(server_url):
    """One circuit's seconds to compute a new poll, and its bytes a year."""
    with city_of(server_url, CIRCUITS) as town:
        worker, polls = Worker(town.database), MONTH_H * POLLS_PER_H
        ids = [key for (key,) in town.connection.execute("SELECT id FROM circuits")]
        for poll in range(polls):
            receive(town.database, _parcel(poll), "benchmark")
        worker.finish(ids)
        town.settle()
        sizes, seconds = bytes_per_circuit_year(town, MONTH_H), []
        for poll in range(polls, polls + 2 * POLLS_PER_H):
            receive(town.database, _parcel(poll), "benchmark")
            seconds.append(timed(worker.finish, ids))
    return sum(seconds) / len(seconds) / CIRCUITS, sizes
