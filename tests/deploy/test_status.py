from urllib.parse import urlsplit

import pytest

from heatbound.errors import HeatboundError
from heatbound.runtime.status import serving_status
from heatbound.site.file import write_site_file
from tests.deploy.support import get, samples, wait_until_ready
from tests.support.proxy import Proxy
from tests.support.site import station
from tests.support.waiting import free_port, is_listening, wait_for

KEY = "sixteen-or-more-characters"


def test_the_port_serves_three_paths_and_no_more():
    port, causes = free_port(), ["starting", None]
    with serving_status("127.0.0.1", port, lambda: causes.pop(0)):
        assert get(port, "/readyz").json()["detail"] == "starting"
        paths = ("/readyz", "/healthz", "/metrics", "/v1/stations", "/")
        assert [get(port, path).status_code for path in paths] == [200, 200, 200, 404, 404]
        with pytest.raises(HeatboundError, match="HEATBOUND_STATUS_PORT: cannot listen"):
            serving_status("127.0.0.1", port, lambda: None).__enter__()
    assert not is_listening(port)


def test_beyond_loopback_the_metrics_need_their_key(monkeypatch):
    port = free_port()
    monkeypatch.setenv("HEATBOUND_METRICS_KEY", "")
    with pytest.raises(HeatboundError, match="set HEATBOUND_METRICS_KEY"):
        serving_status("0.0.0.0", port, lambda: None).__enter__()
    monkeypatch.setenv("HEATBOUND_METRICS_KEY", KEY)
    with serving_status("0.0.0.0", port, lambda: None):
        answers = [get(port, "/metrics", key) for key in (None, KEY[:-1], KEY)]
        assert [answer.status_code for answer in answers] == [401, 401, 200]
        assert get(port, "/readyz").status_code == 200


@pytest.mark.parametrize(
    ("name", "value"), [("METRICS_KEY", "too-short"), ("STATUS_PORT", "0"), ("LOG_FORMAT", "xml")]
)
def test_a_wrong_setting_is_named_and_not_shown(heatbound, monkeypatch, name, value):
    monkeypatch.setenv(f"HEATBOUND_{name}", value)
    error = heatbound("key", "list", ok=False).err
    assert f"HEATBOUND_{name}" in error
    assert value not in error


def test_a_worker_is_ready_only_while_it_has_the_database(timescale_url, processes):
    port, server = free_port(), urlsplit(timescale_url)
    with Proxy(server.port or 5432, server.hostname) as proxy:
        proxy.cut()
        address = f"{server.netloc.rpartition('@')[0]}@127.0.0.1:{proxy.port}"
        url = server._replace(netloc=address).geturl()
        variables = {"HEATBOUND_DATABASE_URL": url, "HEATBOUND_STATUS_PORT": str(port)}
        processes.start("worker", ["heatbound", "serve", "--roles", "worker"], variables)
        wait_for(lambda: is_listening(port))
        assert [get(port, path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        proxy.restore()
        wait_until_ready(port)
        proxy.cut()
        assert get(port, "/readyz").status_code == 503
        assert samples(get(port, "/metrics").text)["heatbound_role_running", "worker"] == 1
    assert processes.stop("worker") == [0]


def test_a_remote_collector_shows_its_polls_and_its_spool(processes, tmp_path):
    port, closed_port = free_port(), free_port()
    link = {"url": f"tcp://127.0.0.1:{closed_port}", "address": 5}
    meter = {"id": "1", "circuit": "block/heating", "mbus": link}
    site = write_site_file({"stations": [station()], "meters": [meter]})
    (tmp_path / "site.yaml").write_text(site)
    variables = {"HEATBOUND_INGEST_KEY": KEY, "HEATBOUND_STATUS_PORT": str(port)}
    command = ["heatbound", "collect", "--to", f"http://127.0.0.1:{closed_port}"]
    processes.start("remote", command, variables | {"HEATBOUND_SPOOL_MAX_MB": "3"})
    wait_until_ready(port)

    def scraped():
        return samples(get(port, "/metrics").text)

    wait_for(lambda: scraped()["heatbound_polls_total", "link_failed", "mbus"])
    assert scraped()["heatbound_spool_limit_bytes",] == 3 * 2**20
    assert processes.stop("remote") == [0]
