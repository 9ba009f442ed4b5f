import json
import os

import pytest


class Report:
    def __init__(self, outcome):
        self.text = outcome.out + outcome.err
        self.findings = json.loads(outcome.out)["findings"]
        assert all(f["advice"] for f in self.findings if f["level"] != "ok")

    def has(self, level, *words):
        """Exactly one finding has all these words, and it is of this level."""
        found = [f for f in self.findings if all(w in f"{f['text']} {f['advice']}" for w in words)]
        assert [f["level"] for f in found] == [level], self.findings
        return self


@pytest.fixture
def doctor(heatbound, monkeypatch):
    """`ok` is whether it must exit with 0."""
    for name in list(os.environ):
        if name.startswith("HEATBOUND_") and not name.startswith("HEATBOUND_TEST_"):
            monkeypatch.delenv(name)
    return lambda *, ok: Report(heatbound("doctor", "--json", ok=ok))
