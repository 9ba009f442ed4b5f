"""What each release left on disk still opens, and gives what it gave then."""

import json
import lzma
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from heatbound import __version__, store
from heatbound.operations import sessions
from heatbound.store.database import FILE_NAME, Database
from tests.releases import sample
from tests.releases.freeze import RELEASES
from tests.support.billing import APRIL

FROZEN = sorted(path.parent.name for path in RELEASES.glob("*/expected.json"))


def assert_holds(found, expected, tolerance, where=""):
    """A later release may add fields, and nothing else."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert name in found, f"{where}/{name}"
            assert_holds(found[name], value, tolerance, f"{where}/{name}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for place, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, tolerance, f"{where}/{place}")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=tolerance, abs=tolerance), where
    else:
        assert found == expected, where


def recompute(site):
    def mark(transaction):
        month = APRIL - timedelta(days=1), APRIL + timedelta(days=31)
        circuits = store.site.circuits(transaction, ["block", "school"])
        store.stale.mark(transaction, [(circuit.id, *month) for circuit in circuits], "altered")

    site.database.write(mark)
    site.compute()


def test_this_release_is_frozen():
    assert __version__ in FROZEN, "run `python -m tests.releases.freeze`"


@pytest.mark.parametrize("release", FROZEN)
@pytest.mark.parametrize("form", ["sqlite file", "backup to sqlite", "backup to timescaledb"])
def test_it_serves_the_same_also_after_recomputing(release, form, heatbound, request):
    folder, data = RELEASES / release, Path("heatbound-data")
    url = request.getfixturevalue("new_url")() if form.endswith("timescaledb") else None
    if form == "sqlite file":
        data.mkdir()
        (data / FILE_NAME).write_bytes(lzma.decompress((folder / f"{FILE_NAME}.xz").read_bytes()))
    else:
        heatbound.use(url)
        heatbound("restore", folder / "backup.zip")
    expected = json.loads((folder / "expected.json").read_bytes())

    with closing(Database.open(url, data, create=True)) as database:
        site = sample.Reopened(database, expected.pop("key"))
        site.compute()  # a migration may have marked hours stale
        for _ in ("as stored", "recomputed"):
            served = sample.served(site)
            # Another processor may round a last digit otherwise. Hashes and amounts are text.
            assert_holds(served["figures"] | served["records"], expected, 1e-9)
            recompute(site)
        for statement in expected["/v1/statements"]["items"]:
            Path("evidence.zip").write_bytes(sample.evidence(site, statement))
            heatbound("audit", "evidence.zip", "--sha256", statement["sha256"])
        assert sessions.sign_in(database, sample.USER, sample.PASSWORD, "127.0.0.1")
