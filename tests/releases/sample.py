"""A small installation with every kind of data, and what it serves."""

import hashlib
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from fastapi.testclient import TestClient

from heatbound.api.app import create_app
from heatbound.lab.verification.bench import read_bench
from heatbound.lab.verification.procedure import plan_for
from heatbound.lab.verification.verdict import verify
from heatbound.operations import notify, sessions, verification
from heatbound.operations.keys import create_key, list_keys, revoke_keys
from heatbound.operations.receive import DatabaseSink
from heatbound.operations.users import create_user, list_users
from heatbound.operations.zones import check_zones
from heatbound_collectors.parsing import Rejected, reading_from
from heatbound_collectors.sink import Contact, Message, Parcel, Stranger
from tests.alerts.support import leaking, receiver, this_hour
from tests.lab.support import cells, write
from tests.support import billing
from tests.support.billing import APRIL, RULES, april, counter, days, send, span
from tests.support.site import Installation, circuit, station

USER, PASSWORD = "диспетчер", "a sample password"
METER = "00412345"
_MONTH = "start=2026-04-01&end=2026-05-01"
_FIGURES = [
    f"/v1/stations/block/values?{_MONTH}&step=total",
    "/v1/stations/block/values?start=2026-04-01&end=2026-04-08&step=day",
    "/v1/stations/school/values?start=2026-04-01&end=2026-04-03&step=day",
]
_RECORDS = [
    "/v1/statements",
    "/v1/alerts",
    "/v1/batches",
    "/v1/changes",
    "/v1/rejected",
    "/v1/notes",
    "/v1/heard-meters",
    "/v1/conflicts?circuit=block/heating",
    "/v1/readings?circuit=block/heating&start=2026-04-01&end=2026-04-08",
    "/v1/frames?circuit=block/heating",
]


class Reopened(Installation):
    """An installation that is used through a key that it already has."""

    def __init__(self, database, key):
        self.database, self.app = database, create_app(database)
        self.api = TestClient(self.app, headers={"Authorization": f"Bearer {key}"})


def fill(database):
    """Returns an admin's key."""
    key = create_key(database, "sample", "admin")
    site = Reopened(database, key)
    _settings(site)
    _readings(site)
    _collected(site)
    _statements(site)
    _alerts(site)
    _access(database)
    return key


def served(site):
    """`figures` are computed, and `records` are stored."""
    database = site.database
    records = {path: site.api.get(path).raise_for_status().json() for path in _RECORDS}
    records["evidence_sha256"] = [
        hashlib.sha256(evidence(site, statement)).hexdigest()
        for statement in records["/v1/statements"]["items"]
    ]
    records["keys"] = [_rights(key, key.revoked_at) for key in list_keys(database)]
    records["users"] = [_rights(user, user.disabled_at) for user in list_users(database)]
    figures = {path: site.api.get(path).raise_for_status().json() for path in _FIGURES}
    return {"figures": figures, "records": records}


def evidence(site, statement):
    return site.api.get(f"/v1/statements/{statement['id']}/evidence").raise_for_status().content


def _rights(holder, ended_at):
    return [holder.name, holder.role, sorted(holder.stations or ()), bool(ended_at)]


def _settings(site):
    link = {"url": "tcp://127.0.0.1:10001", "address": 5}
    meter = {"id": METER, "circuit": "block/heating", "verified": "2022-01-15", "mbus": link}
    billing.agree(site, **RULES, customer="ООО «Ромашка»", indoor_temp_c=18, meters=[meter])
    zone = {"id": "north", "sources": ["block/heating"], "consumers": ["school/heating"]}
    site.apply(station("school", name="Школа № 5"), station("clinic"), zones=[zone])
    with TemporaryDirectory() as folder:
        bench = read_bench(write(Path(folder) / "bench.csv", cells(date="2026-01-16")))
    protocol = verify(bench.details, bench.runs, plan_for(bench.details.model))
    verification.record(site.database, protocol, "laboratory")


def _readings(site):
    site.post(*days(range(1, 27)), *days([5], 9), {"circuit": "block/heating", "time": "never"})
    site.post(*days([1]))
    send(site, f"batches/{site.post(*days([27], 99))['batch']}/retract", {"reason": "a typo"})
    hours = [span(h, 1, return_mass_t=9.0 if 20 <= h < 30 else 10.0) for h in range(48)]
    site.post(*(hour | {"circuit": "school/heating"} for hour in hours))
    better = circuit()["instruments"] | {"flow": {"percent": 0.5}}
    site.apply(station("school", circuit(instruments=better)), since=april(24))
    billing.mark(site, "invalid", 48, 24)
    billing.declare_leak(site, 3, 96, 24)
    billing.weather(site, range(-20, 10))


def _collected(site):
    for hour, heat_gj in ((0, 100.0), (24, 130.0)):
        reading = reading_from(counter(hour, meter=METER, heat_total_gj=heat_gj))
        rejected = [Rejected(b"\x00\xff", "a bad checksum")]
        message = Message("gateway", APRIL, bytes([0x68, 0, hour]), [reading], rejected)
        contacts, heard = [Contact(METER, APRIL, None, -1.5)], [Stranger("77", APRIL, "radio")]
        parcel = Parcel("mbus", [message], contacts, heard, {"archive": str(hour)})
        DatabaseSink(site.database).deliver(parcel)
    site.compute()
    check_zones(site.database, APRIL + timedelta(days=2))


def _statements(site):
    billing.issue(site)
    site.post(*days([27]))
    assert billing.issue(site)["revision"] == 2
    period = {"station": "school", "start": april(0), "end": april(48)}
    wrong = send(site, "statements", period)
    send(site, f"statements/{wrong['id']}/void", {"reason": "the wrong period"})


def _alerts(site):
    """One alert is recent, so that it is announced and delivered."""
    leak = site.alerts("leak")[0]["id"]
    send(site, f"alerts/{leak}/ack", {"text": "a crew is on its way"})
    end = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    send(site, "silences", {"kind": "stuck_sensor", "end": end, "reason": "maintenance"})
    with receiver() as hook, patch.dict(os.environ, HEATBOUND_HOOK_KEY="a sample key"):
        target = {"id": "scada", "webhook": hook.url, "secret_env": "HEATBOUND_HOOK_KEY"}
        site.apply(notifications=[target | {"repeat_every": None}])
        site.post(leaking(this_hour() - 2, circuit="clinic/heating"))
        assert announce(site.database) == ["scada"] and ("leak", "opened") in hook.events()


def announce(database):
    """Send all that waits, and name the targets that it went to."""
    now = datetime.now(UTC)
    notify.route(database, now)
    targets = notify.due_targets(database, now + timedelta(minutes=1))
    for target in targets:
        notify.deliver(database, target, now + timedelta(minutes=1))
    return [target.id for target in targets]


def _access(database):
    expiry = datetime(2099, 1, 1, tzinfo=UTC)
    create_key(database, "school", "viewer", stations=["school"], expires_at=expiry)
    create_key(database, "lost", "ingest")
    revoke_keys(database, "lost")
    create_user(database, USER, PASSWORD, "dispatcher", stations=["block"], actor="sample")
    sessions.open_session(database, USER)
