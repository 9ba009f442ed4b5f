from datetime import UTC, datetime, timedelta

import pytest
from fastapi.testclient import TestClient

from tests.support.site import station


def test_an_admin_creates_lists_and_revokes_keys(site):
    new = {"name": "portal/12", "role": "viewer", "stations": ["block"], "expires": "90d"}
    created = site.api.post("/v1/keys", json=new).json()
    left = datetime.fromisoformat(created["expires_at"]) - datetime.now(UTC)
    assert timedelta(days=89) < left <= timedelta(days=90)
    portal = TestClient(site.app, headers={"Authorization": f"Bearer {created['key']}"})
    assert portal.get("/v1/stations").status_code == 200
    assert site.api.delete("/v1/keys/portal%2F12").json() == {"revoked": 1}
    assert portal.get("/v1/stations").status_code == 401
    first = site.get("/v1/keys", limit=1)
    second = site.get("/v1/keys", limit=1, cursor=first["next"])
    listed = [(k["name"], k["state"], k["stations"]) for k in first["items"] + second["items"]]
    assert listed == [("admin", "valid", None), ("portal/12", "revoked", ["block"])]
    assert second["next"] is None
    revoked, made = site.get("/v1/changes", subject="key portal")["items"]
    assert (revoked["actor"], revoked["details"]) == ("key admin", ["revoked"])
    assert made["details"][0].startswith("created: role viewer, block, until ")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"stations": []}, "at least one station"),
        ({"stations": ["blok"]}, "no station"),
        ({"stations": ["block"], "role": "admin"}, "admin cannot be limited"),
        ({"expires": "2020-01-01"}, "in the past"),
        ({"expires": "soon"}, "such as 90d"),
        ({"name": "admin "}, "no outer spaces"),
    ],
)
def test_a_doubtful_key_is_not_created(lite, fields, cause):
    answer = lite.api.post("/v1/keys", json={"name": "new", "role": "viewer"} | fields)
    assert cause in answer.json()["detail"]
    assert len(lite.get("/v1/keys")["items"]) == 1


def test_the_key_commands(heatbound):
    heatbound.apply(station(), station("tower"))
    limits = ("--station", "tower", "--station", "block", "--expires", "2099-01-01")
    key = heatbound("key", "create", "portal", "--role", "viewer", *limits).out.splitlines()[-1]
    heatbound.key("ingest")
    heatbound("key", "revoke", "ingest")
    listed = heatbound("key", "list").out
    portal, revoked = (" ".join(line.split()) for line in listed.splitlines()[1:])
    assert portal.startswith("portal viewer valid")
    assert portal.endswith("2099-01-01 00:00 block, tower")
    assert revoked.startswith("ingest ingest revoked")
    assert key.startswith("hb_")
    assert key not in listed
