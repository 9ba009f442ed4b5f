from contextlib import closing

from fastapi.testclient import TestClient

from heatbound.errors import UnavailableError
from heatbound.operations.health import OutageLog
from heatbound.runtime.application import create_application
from heatbound.store.database import Database


def test_the_api_and_the_dashboard_log_an_outage_once_between_them(caplog):
    with closing(Database.awaited("postgresql://127.0.0.1/unused", "it has burnt down")) as away:
        client = TestClient(create_application(away), headers={"Authorization": "Bearer hb_any"})
        for path in ("/readyz", "/v1/stations", "/sign-in") * 2:
            assert client.get(path).status_code == 503
    assert caplog.text.count("it has burnt down") == 1


def test_a_new_cause_and_a_later_outage_are_logged_again(caplog):
    events = [(0, "down"), (50, "down"), (51, "full"), (100, "down"), (200, "down")]
    log = OutageLog(iter(now_s for now_s, _ in events).__next__)
    for _, cause in events:
        log.note(UnavailableError(cause))
    assert [message.split(";")[0] for message in caplog.messages] == ["down", "full", "down"]
