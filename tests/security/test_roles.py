from datetime import UTC, datetime, timedelta

from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient
from sqlalchemy import update

from heatbound.operations.keys import create_key, revoke_keys
from heatbound.store.schema_access import api_keys
from tests.security.routes import NEED_NO_KEY, ROLES, calls, send
from tests.security.town import ABSENT, Town


def test_the_table_has_every_route_of_the_application(lite):
    served = {
        f"{method} {route.path_format}"
        for route in iter_route_contexts(lite.app.routes)
        for method in (route.methods or set()) - {"HEAD"}
    }
    assert served == calls(ABSENT, "").keys() | NEED_NO_KEY
    stranger = TestClient(lite.app)
    assert all(stranger.request(*route.split()).status_code == 200 for route in NEED_NO_KEY)


def test_no_route_takes_a_missing_wrong_revoked_or_expired_key(site):
    now = datetime.now(UTC)
    revoked = create_key(site.database, "revoked", "admin")
    revoke_keys(site.database, "revoked")
    expired = create_key(site.database, "expired", "admin", expires_at=now + timedelta(days=1))
    ageing = update(api_keys).where(api_keys.c.name == "expired").values(expires_at=now)
    site.database.write(lambda transaction: transaction.execute(ageing))
    for key in (None, "hb_wrong", revoked, expired):
        with TestClient(site.app, headers=key and {"Authorization": f"Bearer {key}"}) as client:
            for route, call in calls(ABSENT, "").items():
                answer = send(client, route, call, ABSENT)
                assert answer.status_code == 401, route
                assert answer.headers["www-authenticate"] == "Bearer"


def test_each_role_may_call_just_the_routes_of_the_table(lite):
    town = Town(lite)
    clients = {role: town.client(role) for role in sorted(ROLES, reverse=True)}
    for route, call in town.calls(town.own).items():
        statuses = {role: send(c, route, call, town.own).status_code for role, c in clients.items()}
        assert {role for role in ROLES if statuses[role] != 403} == call.roles, route
        first, *later = (status for status in statuses.values() if status != 403)
        assert first == 200, route
        assert set(later) <= {200, 404, 409}, route  # some things can be done only once
