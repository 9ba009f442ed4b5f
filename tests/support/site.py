"""An installation for a test, driven through the same operations and routes as a real one."""

from datetime import datetime, timedelta

from fastapi.testclient import TestClient

from heatbound.api.app import create_app
from heatbound.operations.apply import apply
from heatbound.operations.keys import create_key
from heatbound.operations.recompute import Worker
from heatbound.site.file import read_site_file, write_site_file

START = datetime.fromisoformat("2026-01-15T00:00:00+03:00")
INSTRUMENTS = {
    "meter_class": "C",
    "flow_upper_m3h": 72,
    "flow_lower_m3h": 0.72,
    "flow": {"percent": 1},
    "temperature": {"kelvin": 0.15, "per_degree": 0.001},
    "pressure": {"percent": 1},
}


def at(hours):
    return (START + timedelta(hours=hours)).isoformat()


def circuit(id="heating", **settings):
    return {"id": id, "scheme": "closed", "instruments": INSTRUMENTS, **settings}


def station(id="block", *circuits, **fields):
    return {
        "id": id,
        "timezone": "Europe/Moscow",
        "circuits": list(circuits or [circuit()]),
        **fields,
    }


def record(hour, hours=1, **fields):
    """A healthy closed circuit at 10 t/h and 90/60 °C. A field given as None is left out."""
    reading = {
        "circuit": "block/heating",
        "start": at(hour),
        "end": at(hour + hours),
        "supply_mass_t": 10.0 * hours,
        "return_mass_t": 10.0 * hours,
        "supply_temp_c": 90.0,
        "return_temp_c": 60.0,
        **fields,
    }
    return {name: value for name, value in reading.items() if value is not None}


def snapshot(hour, **fields):
    return {"circuit": "block/heating", "time": at(hour), **fields}


class Installation:
    def __init__(self, database):
        self.database = database
        self.app = create_app(database)
        self.api = self.client("admin")

    def client(self, role):
        key = create_key(self.database, role, role)
        return TestClient(self.app, headers={"Authorization": f"Bearer {key}"})

    def apply(self, *stations, since=None, **sections):
        text = write_site_file({"stations": list(stations), **sections})
        return apply(self.database, read_site_file(text.encode(), "site.yaml"), since, "test")[0]

    def post(self, *readings, compute=True):
        answer = self.api.post("/v1/readings", json={"readings": readings})
        assert answer.status_code == 200, answer.text
        if compute:
            self.compute()
        return answer.json()

    def compute(self):
        worker = Worker(self.database)
        while worker.run_round():
            pass

    def get(self, path, **parameters):
        answer = self.api.get(path, params=parameters)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def values(self, start, end, step="total", station="block", **parameters):
        """`start` and `end` are hours after START, or text."""
        start, end = (edge if isinstance(edge, str) else at(edge) for edge in (start, end))
        return self.get(
            f"/v1/stations/{station}/values", start=start, end=end, step=step, **parameters
        )

    def results(self, start, end, step="hour", circuit="heating", **parameters):
        values = self.values(start, end, step, **parameters)
        assert not values["pending"]
        return [period["circuits"][circuit] for period in values["periods"]]

    def total(self, start, end, **parameters):
        return self.results(start, end, "total", **parameters)[0]

    def alerts(self, *kinds, **parameters):
        items = self.get("/v1/alerts", **parameters)["items"]
        return [alert for alert in items if not kinds or alert["kind"] in kinds]
