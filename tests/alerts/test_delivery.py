"""Notifications, against a webhook and a mail server on loopback."""

import hashlib
import hmac
from datetime import UTC, datetime, timedelta
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller

from heatbound.cli.installation import opened
from heatbound.operations import notify
from heatbound.operations.send import apprise_of
from heatbound.site.alerting import Notification
from tests.alerts.support import leaking, receiver, this_hour
from tests.support.site import record, station
from tests.support.waiting import free_port, wait_for

KEY = "a-signing-key"


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("HEATBOUND_HOOK_KEY", KEY)
    with receiver() as server:
        server.target = {"id": "scada", "webhook": server.url, "secret_env": "HEATBOUND_HOOK_KEY"}
        yield server


class Mailbox:
    def __init__(self):
        self.letters, self.answer = [], "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        if self.answer.startswith("250"):
            self.letters.append(message_from_bytes(envelope.content, policy=policy.default))
        return self.answer


@pytest.fixture
def mail(monkeypatch):
    box, port = Mailbox(), free_port()
    server = Controller(box, "127.0.0.1", port, ready_timeout=60, server_hostname="localhost")
    address = f"mailto://127.0.0.1:{port}?from=heat@example.org&to=duty@example.org&format=text"
    monkeypatch.setenv("HEATBOUND_DUTY_MAIL", address)
    box.target = {"id": "duty", "apprise_env": "HEATBOUND_DUTY_MAIL", "language": "ru"}
    server.start()
    yield box
    server.stop()


def run(site, minutes):
    """What the role does, so many minutes from now and a little later."""
    now = datetime.now(UTC) + timedelta(minutes=minutes)
    notify.tidy(site.database, now)
    notify.route(site.database, now)
    now += timedelta(seconds=20)
    for target in notify.due_targets(site.database, now):
        notify.deliver(site.database, target, now)


def test_events_are_grouped_signed_and_sent_once(site, hook):
    site.apply(station("school"), notifications=[hook.target])
    site.post(leaking(this_hour() - 2), leaking(this_hour() - 2, circuit="school/heating"))
    notify.route(site.database, datetime.now(UTC) + timedelta(hours=1))
    assert notify.due_targets(site.database, datetime.now(UTC)) == []
    run(site, 60)
    run(site, 61)
    [(headers, body)] = hook.requests
    assert hook.events() == [("leak", "opened")] * 2
    assert hook.taken[0]["title"] == "Heatbound: 2 alert events"
    signed = headers["X-Heatbound-Timestamp"].encode() + b"." + body
    digest = hmac.new(KEY.encode(), signed, hashlib.sha256).hexdigest()
    assert headers["X-Heatbound-Signature"] == f"sha256={digest}"
    site.post(record(this_hour() - 1))
    run(site, 62)
    assert hook.events()[2:] == [("leak", "ended")]


def test_history_pages_nobody_until_it_reaches_the_present(lite, hook):
    lite.apply(notifications=[hook.target])
    old = this_hour() - 365 * 24
    lite.post(leaking(old), record(old + 1), leaking(old + 2))
    run(lite, 0)
    assert (len(lite.alerts()), hook.events()) == (2, [])
    lite.post(leaking(this_hour() - 1))
    run(lite, 1)
    assert hook.events() == [("leak", "opened")]


@pytest.mark.parametrize(
    "route, expected",
    [
        ({"kinds": ["reverse_imbalance"]}, ["reverse_imbalance"]),
        ({"min_severity": "critical"}, ["leak"]),
        ({"stations": ["school"]}, ["reverse_imbalance"]),
        ({"enabled": False}, []),
    ],
)
def test_routing(lite, hook, route, expected):
    lite.apply(station("school"), notifications=[hook.target | route])
    lite.post(leaking(this_hour() - 1), leaking(this_hour() - 1, 1, -5, circuit="school/heating"))
    run(lite, 0)
    assert [kind for kind, _ in hook.events()] == expected


@pytest.mark.parametrize(
    "route, cause",
    [
        ({"stations": ["block", "shcool"]}, "[0].stations: there is no station shcool"),
        ({"stations": []}, "notifications[0].stations"),
        ({"kinds": []}, "notifications[0].kinds"),
    ],
)
def test_a_route_that_can_match_nothing_is_refused(heatbound, route, cause):
    target = {"id": "duty", "apprise_env": "HEATBOUND_DUTY_MAIL"}
    heatbound.apply(station())
    assert cause in heatbound.apply(notifications=[target | route], ok=False).err
    heatbound.apply(notifications=[target | {"stations": ["block"]}])


def test_a_failure_is_retried_and_logged_without_the_key(site, hook, caplog):
    site.apply(notifications=[hook.target])
    site.post(leaking(this_hour() - 1))
    hook.status = 503
    run(site, 0)
    assert "heatbound_notification_targets_failing 1.0" in site.api.get("/metrics").text
    hook.status = 200
    run(site, 1)
    assert hook.events() == [("leak", "opened")]
    assert "answered 503" in caplog.text
    assert KEY not in caplog.text


def test_it_is_repeated_until_acknowledged(site, hook):
    site.apply(notifications=[hook.target | {"repeat_every": "1h"}])
    site.post(leaking(this_hour() - 1))
    for minutes in (0, 30, 62, 90):
        run(site, minutes)
    assert hook.events() == [("leak", "opened"), ("leak", "reminder")]
    assert site.client("viewer").post("/v1/alerts/1/ack").status_code == 403
    assert site.client("dispatcher").post("/v1/alerts/1/ack").json()["acknowledged"]
    run(site, 200)
    assert len(hook.events()) == 2


def test_a_silence_holds_back_what_lasts_and_drops_what_does_not(site, hook):
    site.apply(notifications=[hook.target])
    end = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    silence = {"station": "block", "circuit": "heating", "end": end, "reason": "Pressure test"}
    assert site.api.post("/v1/silences", json=silence).status_code == 200
    site.post(leaking(this_hour() - 3, 1, -5), record(this_hour() - 2), leaking(this_hour() - 1))
    run(site, 1)
    assert hook.events() == []
    assert site.alerts("leak")[0]["silenced"]
    assert site.api.delete("/v1/silences/1").status_code == 200
    run(site, 2)
    assert hook.events() == [("leak", "opened")]
    assert site.get("/v1/silences")["items"] == []


def test_killing_the_service_loses_no_notification(heatbound, hook, mail):
    at_once = {"group_wait": None}
    heatbound.apply(station(), notifications=[hook.target | at_once, mail.target | at_once])
    hook.gate.clear()
    mail.answer = "451 Later"
    with heatbound.serving() as api:
        api.post("/v1/readings", json={"readings": [leaking(this_hour() - 1)]})
        wait_for(lambda: hook.requests)
        api.process.kill()
    assert (hook.taken, mail.letters) == ([], [])
    hook.gate.set()
    mail.answer = "250 OK"
    with opened(create=False) as database:
        later = datetime.now(UTC) + notify.CLAIM
        for target in notify.due_targets(database, later):
            notify.deliver(database, target, later)
    assert hook.events() == [("leak", "opened")]
    [letter] = mail.letters
    assert letter["Subject"] == "Heatbound: Утечка, block/heating (новое)"
    assert "Небаланс 0,5 т" in letter.get_content()


def test_the_test_command_names_what_fails(heatbound, hook, mail, monkeypatch):
    monkeypatch.setenv("HEATBOUND_WRONG", "nothing://top-secret")
    wrong = [{"id": n, "apprise_env": f"HEATBOUND_{n.upper()}"} for n in ("wrong", "unset")]
    heatbound.apply(station(), notifications=[hook.target, mail.target, *wrong])
    outcome = heatbound("alerts", "test", ok=False)
    assert (len(hook.taken), len(mail.letters)) == (1, 1)
    assert "HEATBOUND_UNSET is not set" in outcome.err
    assert "HEATBOUND_WRONG does not hold an address" in outcome.err
    assert "top-secret" not in outcome.err + outcome.out + heatbound("site", "export").out


@pytest.mark.parametrize("name", ["PATH", "HEATBOUND_DATABASE_URL"])
def test_a_site_file_cannot_name_another_secret(heatbound, name):
    outcome = heatbound.apply(notifications=[{"id": "x", "apprise_env": name}], ok=False)
    assert "apprise_env" in outcome.err


def test_a_telegram_address_is_accepted(monkeypatch):
    monkeypatch.setenv("HEATBOUND_CHAT", "tgram://123456789:invented_token/-1001234")
    assert len(apprise_of(Notification(id="chat", apprise_env="HEATBOUND_CHAT"))) == 1
