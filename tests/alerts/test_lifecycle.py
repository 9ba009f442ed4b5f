"""What dispatchers do about alerts."""

import json
from pathlib import Path

import pytest

from tests.alerts.support import leaking, spans
from tests.support.site import station


def _close(site, cause):
    return site.api.post("/v1/alerts/1/close", json={"cause": cause, "text": "Seen"})


def test_a_closed_episode_raises_no_other_alert(site):
    site.post(leaking(0))
    site.api.post("/v1/alerts/1/comments", json={"text": "Бригада выехала"})
    history = _close(site, "other").json()["history"]
    assert [(entry["actor"], entry["action"]) for entry in history] == [
        ("key admin", "commented"),
        ("key admin", "closed as other"),
    ]
    site.post(leaking(1))
    assert spans(site) == [("leak", 0, 1, 1)]
    assert _close(site, "other").status_code == 409


@pytest.mark.parametrize("cause, ended", [("repaired", None), ("meter_error", 240)])
def test_only_a_cause_that_explains_a_shift_makes_it_normal(lite, cause, ended):
    lite.post(*(leaking(hour, percent=0.6 * (hour >= 200)) for hour in range(240)))
    _close(lite, cause)
    lite.post(*(leaking(hour, percent=0.6) for hour in range(240, 500)))
    assert [(kind, end) for kind, _, _, end in spans(lite)] == [("imbalance_shift", ended)]
    state = lite.get("/v1/stations/block/detection")["circuits"][0]["state"]
    assert state == ("watching" if ended else "alerting")


@pytest.mark.parametrize(
    "path, body, cause",
    [
        ("/v1/alerts/9/ack", None, "there is no alert 9"),
        (f"/v1/alerts/{10**30}/ack", None, "there is no alert"),
        ("/v1/alerts/1/comments", {"text": "a\x00b"}, "printable"),
        ("/v1/silences", {"end": "2020-01-01T00:00:00Z", "reason": "x"}, "in the future"),
    ],
)
def test_bad_requests_name_their_cause(lite, path, body, cause):
    answer = lite.api.post(path, json=body)
    assert answer.is_client_error
    assert cause in answer.text


def test_the_commands(heatbound):
    heatbound.apply(station())
    assert heatbound("alerts", "list").out == "No alerts.\n"
    Path("readings.json").write_text(json.dumps({"readings": [leaking(0)]}))
    heatbound("import", "readings.json", "--circuit", "block/heating")
    heatbound("alerts", "ack", 1, "--comment", "[red]Seen")
    heatbound("alerts", "silence", "block/heating", "--for", "8h", "--reason", "Repair")
    assert "open, acknowledged, silenced" in heatbound("alerts", "list", "--state", "open").out
    assert heatbound("alerts", "silences").out.split("\n")[1].split()[:2] == ["1", "block/heating"]
    heatbound("alerts", "unsilence", 1)
    assert heatbound("alerts", "silences").out == "No silences.\n"
    heatbound("alerts", "comment", 1, "A flange")
    assert "alerting" in heatbound("alerts", "detection", "block").out
    heatbound("alerts", "relearn", "block/heating", "--reason", "New gasket")
    heatbound("alerts", "close", 1, "--cause", "repaired")
    shown = heatbound("alerts", "show", 1).out
    assert "closed (repaired)" in shown
    assert "acknowledged: [red]Seen" in shown
