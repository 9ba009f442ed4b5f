import json
from datetime import UTC, datetime, timedelta

import pytest

from heatbound import store
from heatbound.operations.receive import DatabaseSink
from heatbound_collectors.parsing import reading_from
from heatbound_collectors.sink import Contact, Message, Parcel, Stranger
from heatbound_collectors.wire import encode_parcel
from tests.collectors.mqtt.support import Offline, meter
from tests.support.site import START, at, record, snapshot

MINUTE = timedelta(minutes=1)
LINK = {"mbus": {"url": "tcp://127.0.0.1:1", "address": 5}}


def configure(site, *ids, **fields):
    site.apply(meters=[{"id": id, "circuit": "block/heating", **fields} for id in ids])


def send(site, **parts):
    answer = site.api.post("/v1/parcels", content=encode_parcel(Parcel("mbus", **parts)))
    assert answer.status_code == 200, answer.text
    return answer.json()


def test_a_restored_link_ends_only_its_own_earlier_failure(site):
    configure(site, "unheard", "failing", "link_failed", **LINK)
    contacts = [
        Contact("unheard", START, "lost", link_failed=True),
        Contact("failing", START, "not JSON"),
        Contact("link_failed", START + 2 * MINUTE, "lost again", link_failed=True),
    ]
    restored = [Contact(each.meter, START + MINUTE, link_restored=True) for each in contacts]
    send(site, contacts=contacts + restored)
    assert all(state["status"] == state["id"] for state in site.get("/v1/meters")["items"])


def test_each_status(site):
    configure(site, "ok", "failing", "link_failed", "degraded", "unheard", **LINK)
    configure(site, "unlinked")
    configure(site, "retired", until=at(0), **LINK)
    contacts = [Contact(id, START) for id in ("failing", "link_failed", "degraded", "retired")]
    contacts += [
        Contact("ok", START, "no answer"),
        Contact("ok", START + MINUTE, clock_offset_s=-42),
        Contact("failing", START + MINUTE, "no answer"),
        Contact("link_failed", START + MINUTE, "cannot open", link_failed=True),
        Contact("degraded", START, "the clock is far off"),
    ]
    assert send(site, contacts=contacts)["batch"] is None
    first = site.get("/v1/meters", limit=4)
    states = first["items"] + site.get("/v1/meters", cursor=first["next"])["items"]
    assert len(states) == 7 and all(state["status"] == state["id"] for state in states)
    assert site.get("/v1/meters/ok") == {
        "id": "ok",
        "circuits": ["block/heating"],
        "protocol": "mbus",
        "address": "tcp://127.0.0.1:1 address 5",
        "status": "ok",
        "last_contact": "2026-01-14T21:01:00Z",
        "last_error": "no answer",
        "last_error_at": "2026-01-14T21:00:00Z",
        "clock_offset_s": -42,
    }
    for name in ("nobody", "%00"):
        assert site.api.get(f"/v1/meters/{name}").status_code == 404


def test_a_late_or_future_contact_does_not_hide_the_true_state(site):
    send(site, contacts=[Contact("1", START + MINUTE, clock_offset_s=1)])
    send(site, contacts=[Contact("1", START, clock_offset_s=9), Contact("1", START, "a\0b")])
    state = site.get("/v1/meters/1")
    assert (state["status"], state["clock_offset_s"], state["last_error"]) == ("ok", 1, "a?b")
    send(site, contacts=[Contact("1", datetime(9999, 1, 1, tzinfo=UTC))])
    send(site, contacts=[Contact("1", datetime.now(UTC), "no answer")])
    assert site.get("/v1/meters/1")["status"] == "failing"


def test_heard_meters_are_bounded_and_leave_the_list_once_adopted(site, monkeypatch):
    monkeypatch.setattr(store.meters, "STRANGERS_MAX", 3)
    send(site, strangers=[Stranger(str(n), START + n * MINUTE, f"wm/{n}") for n in range(5)])
    configure(site, "3")
    heard = site.get("/v1/heard-meters")["items"]
    assert [(each["id"], each["origin"]) for each in heard] == [("2", "wm/2"), ("4", "wm/4")]
    assert "heatbound_heard_meters 2.0" in site.api.get("/metrics").text


def test_frames_stay_with_their_readings_once_however_often_they_are_sent(site):
    messages = [
        Message("bus", START, bytes([n, 0]), [reading_from(record(2 * n + k)) for k in (0, 1)])
        for n in range(3)
    ]
    assert send(site, messages=messages)["accepted"] == 6
    assert send(site, messages=messages)["duplicates"] == 6
    site.post(record(9))
    first = site.get("/v1/frames", circuit="block/heating", limit=2)
    rest = site.get("/v1/frames", circuit="block/heating", cursor=first["next"])
    assert [frame["hex"] for frame in first["items"] + rest["items"]] == ["0000", "0100", "0200"]
    [frame] = site.get("/v1/frames", circuit="block/heating", start=at(2), end=at(4))["items"]
    assert (frame["hex"], frame["start"], frame["end"]) == ("0100", at(2), at(4))


def test_a_parcel_is_checked_like_any_input_and_moves_no_cursor(lite):
    readings = [snapshot(0, heat_total_gj=1), snapshot(1, heat=1), {"start": at(1), "end": at(0)}]
    message = {"origin": "bus", "received": at(0), "raw": "", "readings": readings}
    body = {"source": "mqtt", "messages": [message], "cursors": {"installation": "mine"}}
    receipt = lite.client("ingest").post("/v1/parcels", json=body).json()
    assert (receipt["accepted"], len(receipt["rejected"])) == (1, 2)
    assert DatabaseSink(lite.database).cursor("installation") is None
    assert lite.client("viewer").post("/v1/parcels", json=body).status_code == 403
    assert lite.client("ingest").get("/v1/meters").status_code == 403


@pytest.mark.parametrize(
    "body",
    [
        b"\xff",
        b'{"source": "mine"}',
        b'{"source": "mbus", "contacts": [{"meter": "1", "at": "2026-01-15T00:00:00"}]}',
    ],
)
def test_what_is_no_parcel_is_refused(lite, body):
    answer = lite.api.post("/v1/parcels", content=body)
    assert (answer.status_code, answer.json()["detail"][:12]) == (422, "not a parcel")


def test_metrics_count_the_meters(lite):
    send(lite, contacts=[Contact(str(n), START + n * MINUTE, None, -n) for n in range(9)])
    send(lite, contacts=[Contact("5", START + 9 * MINUTE, "no answer")])
    send(lite, contacts=[Contact("6", datetime.now(UTC) - 90 * MINUTE)])
    assert {
        'heatbound_meters{status="ok"} 8.0',
        'heatbound_silent_meters{over="1h"} 9.0',
        'heatbound_silent_meters{over="1d"} 8.0',
        "heatbound_largest_clock_offset_seconds 8.0",
    } <= set(lite.api.get("/metrics").text.splitlines())


@pytest.mark.parametrize("reboot", [[None, 0], [0], ["unavailable", 0, 0], [None]])
def test_a_total_that_drops_out_around_a_reboot_books_only_its_growth(lite, reboot):
    fields = {"time": "at", "heat_total_gj": "total"}
    radio = Offline(meter(circuit="block/heating", format="json", fields=fields))
    totals = [3.737, *reboot, 3.746]
    for place, total in enumerate(totals):
        moment = at(place / (len(totals) - 1))
        radio.send("heat", json.dumps({"at": moment, "total": total}))
    for parcel in radio.parcels:
        DatabaseSink(lite.database).deliver(parcel)
    lite.compute()
    assert lite.total(0, 1)["meter_heat"] == pytest.approx(0.009)
