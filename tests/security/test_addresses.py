"""Only an admin's settings name an address that the service connects to."""

import json
import socket

import pytest

from heatbound import store
from heatbound.operations.stations import export_site
from tests.security.routes import ADMIN, ROLES, send
from tests.security.town import Town


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as own:
        own.setblocking(False)
        yield own


def with_text(value, text):
    """The value, with the text in the place of each of its strings in turn."""
    if isinstance(value, str):
        yield text
    elif isinstance(value, dict):
        for name, inner in value.items():
            yield from (value | {name: each} for each in with_text(inner, text))
    elif isinstance(value, list | tuple) and value:
        yield from ([each] for each in with_text(value[0], text))


def settings_of(site):
    with site.database.read() as transaction:
        return export_site(site.database), store.site.meters(transaction)


def test_no_route_takes_an_address_from_a_key_that_is_no_admins(lite, listener):
    town, place = Town(lite), f"127.0.0.1:{listener.getsockname()[1]}"
    clients = {role: town.client(role) for role in ROLES - ADMIN}
    links = {"mbus": {"url": f"tcp://{place}", "address": 1}, "webhook": f"http://{place}"}
    before = settings_of(lite)
    for route, call in town.calls(town.own).items():
        if isinstance(call.body, dict) and call.roles != ADMIN:
            client = clients[min(call.roles - ADMIN)]
            with_links = call._replace(body=call.body | links)
            assert send(client, route, with_links, town.own).status_code == 422, route
            for body in with_text(call.body, f"http://{place}"):
                assert send(client, route, call._replace(body=body), town.own).status_code < 500
    site_file = json.dumps({"meters": [{"id": "9", "circuit": "block/heating", **links}]})
    for content, options in (
        (site_file, {}),
        (b"Date;Q, GJ\n2025-12-01;7\n", {"mapping": f"http://{place}/mapping.yaml"}),
    ):
        query = {"circuit": "block/heating", **options}
        assert (
            clients["ingest"].post("/v1/imports", params=query, content=content).status_code == 422
        )
    lite.compute()
    assert settings_of(lite) == before
    with pytest.raises(BlockingIOError):
        listener.accept()


def test_a_request_cannot_name_a_file_of_the_servers(lite, tmp_path):
    mapping = tmp_path / "mapping.yaml"
    mapping.write_text("columns: {Date: time, X: {field: heat_gj, unit: GJ}}")

    def upload(given):
        query = {"circuit": "block/heating", "mapping": given, "dry_run": True}
        return lite.api.post(
            "/v1/imports", params=query, content=b"Date;X\n2025-12-01;7\n2025-12-02;8\n"
        )

    assert upload(mapping.read_text()).status_code == 200
    assert upload(str(mapping)).status_code == 422
