"""Two customers who share a heat source, a zone and a calculator, each with some of everything."""

from datetime import UTC, datetime, timedelta

from fastapi.testclient import TestClient

from heatbound.operations.keys import create_key
from heatbound.operations.zones import check_zones
from tests.security.routes import SPAN, WHY, Subject, calls, parcel
from tests.support.site import at, circuit, record, snapshot, station

SHARED_METER = "7000"
SHARED_FRAME = b"the figures of both"
# Whatever is the other customer's holds one of these.
SECRETS = ("tower", "Hidden Name", "9090909", "77.125", SHARED_FRAME.hex())
ABSENT = Subject("nowhere", "1234567", 987601, 987602, 987603, 987604)


class Town:
    def __init__(self, site):
        self.site = site
        self.tomorrow = (datetime.now(UTC) + timedelta(days=1)).isoformat()
        self._lay_out()
        self.post("corrections/cold-water", source="chp", month="2026-01", temp_c=3.5, **WHY)
        self.post("sources/chp/outdoor-temperatures", days=[{"day": "2026-01-15", "temp_c": -9}])
        both = [
            snapshot(1, circuit=f"{name}/heating", meter=SHARED_METER, power_kw=5)
            for name in ("block", "tower")
        ]
        heard = [{"meter": "90909090", "at": at(0), "origin": "radio"}]
        self.post("parcels", **parcel(*both, raw=SHARED_FRAME, strangers=heard))
        self.post("silences", end=self.tomorrow, kind="no_data", reason="work at the tower")
        self.other = self._fill("tower", "9090909", mass_t=77.125)
        self.own = self._fill("block", "1001", mass_t=10)
        site.post(record(0, circuit="tower/later"))
        site.apply(station("tower", circuit("later"), name="Hidden Name", source="chp"))
        check_zones(site.database, datetime.now(UTC))

    def client(self, role, stations=None):
        key = create_key(self.site.database, role, role, stations=stations)
        return TestClient(self.site.app, headers={"Authorization": f"Bearer {key}"})

    def calls(self, subject):
        return calls(subject, self.tomorrow)

    def post(self, path, **body):
        answer = self.site.api.post(f"/v1/{path}", json=body)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def _lay_out(self):
        zone = {"sources": ["block/heating"], "consumers": ["tower/heating"]}
        self.site.apply(
            station(source="chp"),
            station("tower", name="Hidden Name", source="chp"),
            since="always",
            meters=[
                {"id": "1001", "circuit": "block/heating"},
                {"id": "9090909", "circuit": "tower/heating"},
                {"id": SHARED_METER, "channels": {1: "tower/heating", 2: "block/heating"}},
            ],
            zones=[{"id": "north", "expected_loss_percent": 1, **zone}],
        )

    def _fill(self, name, meter, mass_t):
        """Two days with a leak, a conflict, an impossible value, a note and a statement."""
        path, supply_c = f"{name}/heating", 90 if name == "block" else 61

        def hour(number, **fields):
            masses = {"supply_mass_t": mass_t, "return_mass_t": mass_t * (1 - 0.2 * (number > 40))}
            return record(number, circuit=path, **masses | {"supply_temp_c": supply_c} | fields)

        self.site.post(hour(3, supply_pressure_mpa=-5), *map(hour, range(48)), compute=False)
        self.site.post(hour(2, return_temp_c=55), compute=False)
        batch = self.site.post(hour(50), compute=False)["batch"]
        own_frame = snapshot(7, circuit=path, meter=meter, power_kw=mass_t)
        self.post("parcels", **parcel(own_frame, raw=f"of {name}".encode()))
        self.post("corrections/leak", circuit=path, start=at(0), end=at(1), mass_t=mass_t, **WHY)
        self.site.compute()
        return Subject(
            name,
            meter,
            self.site.alerts("leak", station=name)[0]["id"],
            self.post("silences", station=name, end=self.tomorrow, **WHY)["id"],
            self.post("statements", station=name, **SPAN)["id"],
            batch,
        )
