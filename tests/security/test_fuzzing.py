"""Requests generated from the API's description, against a database with real data.

Set HEATBOUND_FUZZ_EXAMPLES and HEATBOUND_FUZZ_SEED for a longer or another run.
"""

import json
import os
from collections import Counter
from urllib.parse import quote, urlencode

import schemathesis
from fastapi.testclient import TestClient
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from tests.security.routes import NAMES, READ, Call

EXAMPLES = int(os.environ.get("HEATBOUND_FUZZ_EXAMPLES", 6))
SEED = int(os.environ.get("HEATBOUND_FUZZ_SEED", 1))

# Where the description says only "a string" or "a number", chance would hardly find these.
AWKWARD = st.sampled_from(
    [
        *("", "a\x00b", "\ud800", "x" * 3000, "block/\x00", "²", "9999-12", "1990-01", "2099-12"),
        *("0001-01-01", "1990-01-02", "2099-12-31", "9999-12-31", "0001-01-01T00:00:00+14:00"),
        *("9999-12-31T23:00:00-12:00", "2026-01-15T00:00:00+23:59", "2100-01-01T00:00:00Z"),
        *(0, -1, 2**31, 2**63, 10**400, 1e308, -1e308, 5e-324, float("nan"), None, True, [], {}),
    ]
)


@st.composite
def blended(draw, working, generated):
    """Mostly what is known to work, so that a request gets past the first check."""
    if isinstance(working, dict) and working:
        others = generated if isinstance(generated, dict) else {}
        added = {k: v for k, v in others.items() if k not in working and draw(st.booleans())}
        return {k: draw(blended(v, others.get(k, v))) for k, v in working.items()} | added
    if isinstance(working, list | tuple):
        first = generated[0] if isinstance(generated, list) and generated else None
        return [draw(blended(each, first)) for each in working]
    choice = draw(st.integers(0, 6))
    return working if choice < 5 else generated if choice == 5 else draw(AWKWARD)


@st.composite
def requests(draw, operation, call, names):
    case = draw(st.one_of(*(operation.as_strategy(mode) for mode in GenerationMode)))
    body = case.body if isinstance(case.body, dict | list | str | bytes | int | float) else None
    path, query = dict(case.path_parameters or {}), dict(case.query or {})
    if draw(st.integers(0, 4)) < 4:
        path = draw(blended({name: names[name] for name in path}, path)) if path else {}
        query = draw(blended(query | call.query, query)) if call.query else query
        body = body if call.body is None else draw(blended(call.body, body))
    segments = {k: quote(str(v), safe="", errors="surrogatepass") for k, v in path.items()}
    query_text = urlencode(query, doseq=True, errors="surrogatepass")
    content = body if body is None or isinstance(body, bytes) else json.dumps(body, default=repr)
    return operation.method, f"{operation.path.format(**segments)}?{query_text}", content


def examples_of(strategy):
    found = []

    @seed(SEED)
    @settings(
        max_examples=EXAMPLES,
        derandomize=False,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(strategy)
    def keep(request):
        found.append(request)

    keep()
    return found


_generated = {}  # it takes longer than answering, so the second database gets the same requests


def requests_for(town):
    if town.own not in _generated:
        schema = schemathesis.openapi.from_dict(town.site.get("/openapi.json"))
        calls, names = town.calls(town.own), town.own._asdict() | NAMES
        _generated[town.own] = [
            request
            for operation in (result.ok() for result in schema.get_all_operations())
            for request in examples_of(
                requests(operation, calls.get(operation.label, Call(READ)), names)
            )
        ]
    return _generated[town.own]


def test_no_generated_request_gives_a_server_error(town):
    headers = dict(town.site.api.headers) | {"Content-Type": "application/json"}
    statuses, failures = Counter(), []
    with TestClient(town.site.app, headers=headers, raise_server_exceptions=False) as client:
        for method, url, content in requests_for(town):
            status = client.request(method, url, content=content).status_code
            statuses[status] += 1
            failures += [(method, url, content)] if status >= 500 else []
    print(dict(statuses))
    assert failures == []
    assert statuses[200] > statuses.total() / 4 > statuses[404]
    town.site.compute()  # nor does anything that was stored stop the worker
    assert not town.site.values(0, 48)["pending"]
