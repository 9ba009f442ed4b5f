import hashlib
import json
from pathlib import Path

import pytest

from heatbound.billing import audit as auditing
from heatbound.billing import evidence
from heatbound.billing.forms import render
from heatbound.billing.statement import FORMAT_VERSION, Issued
from heatbound.operations.receive import DatabaseSink
from heatbound_collectors.parsing import reading_from
from heatbound_collectors.sink import Message, Parcel
from tests.support.billing import APRIL, RULES, agree, counter, days, issue, mark, send, weather

READINGS = "circuits/heating/readings.jsonl"


def evidence_of(site):
    link = {"url": "tcp://127.0.0.1:10001", "address": 5}
    meter = {"id": "7", "circuit": "block/heating", "verified": "2025-01-01", "mbus": link}
    agree(site, **RULES, customer="ООО «Ромашка»", indoor_temp_c=18, meters=[meter])
    site.post(*days(range(1, 27)), *days([5], 9))
    send(site, f"batches/{site.post(*days([27], 99))['batch']}/retract", {"reason": "a typo"})
    mark(site, "invalid", 48, 24)
    weather(site, range(-20, 10))
    for hour, heat_gj in ((-300, 100.0), (24, 500.0)):
        reading = reading_from(counter(hour, meter="7", heat_total_gj=heat_gj))
        message = Message("gateway", APRIL, b"\x68" + bytes([hour % 256]), [reading])
        DatabaseSink(site.database).deliver(Parcel("mbus", [message]))
    site.compute()
    statement = issue(site)
    return statement, site.api.get(f"/v1/statements/{statement['id']}/evidence").content


def audit(heatbound, files, *options, ok=False):
    Path("evidence.zip").write_bytes(evidence.pack(files))
    return heatbound("audit", "evidence.zip", *options, ok=ok)


def rehashed(files, **fields):
    """As someone would leave it who knows how the hashes are made."""
    rest = {n: c for n, c in files.items() if n not in (evidence.SUMS, evidence.STATEMENT)}
    sums = evidence.sums(rest)
    statement = json.loads(files[evidence.STATEMENT]) | {"evidence_sha256": evidence.sha256(sums)}
    return rest | {evidence.SUMS: sums, evidence.STATEMENT: json.dumps(statement | fields).encode()}


def test_the_evidence_is_whole_and_never_changes(site, heatbound):
    statement, packed = evidence_of(site)
    files = evidence.unpack(packed)
    assert hashlib.sha256(files["statement.json"]).hexdigest() == statement["sha256"]
    assert json.loads(files["statement.json"]).items() <= statement.items()
    frames = [json.loads(line)["hex"] for line in files["history/frames.jsonl"].splitlines()]
    assert frames == ["68d4", "6818"]
    assert b"a typo" in files["history/batches.jsonl"] and b"conflicts" in files[READINGS]
    assert not any(b"10001" in content for content in files.values() if content[:1] == b"[")

    outcome = audit(heatbound, files, "--sha256", statement["sha256"], ok=True)
    assert statement["payable"]["total"] in outcome.out
    assert not Path("heatbound-data").exists()
    site.post(*days([28]))
    assert site.api.get(f"/v1/statements/{statement['id']}/evidence").content == packed


def test_any_alteration_fails_the_audit(lite, heatbound):
    statement, packed = evidence_of(lite)
    files = evidence.unpack(packed)
    total = statement["payable"]["total"].encode()
    reading = files | {READINGS: files[READINGS].replace(b"30.14496", b"20.14496", 1)}
    cases = {
        f"{READINGS} was changed": reading,
        "payable.measured": rehashed(reading),
        "payable.total": files
        | {"statement.json": files["statement.json"].replace(total, b"1.000")},
        "contract.json was removed": {n: c for n, c in files.items() if n != "contract.json"},
        "extra was added": files | {"extra": b""},
        "give no statement": rehashed(files | {"period.json": b"[]"}),
        "not a statement": files | {"statement.json": b"{"},
    }
    for finding, altered in cases.items():
        outcome = audit(heatbound, altered)
        assert outcome.code == 1 and "altered" in outcome.err and finding in outcome.err

    forged = rehashed(files, issued_by="someone else")
    assert statement["sha256"] not in audit(heatbound, forged, ok=True).out
    assert "hash that was given" in audit(heatbound, forged, "--sha256", statement["sha256"]).err


def test_a_later_version_is_told_from_an_alteration(lite, heatbound, monkeypatch):
    files = evidence.unpack(evidence_of(lite)[1])
    monkeypatch.setattr("heatbound.cli.billing.checking.__version__", "99.0")
    audit(heatbound, files, ok=True)
    monkeypatch.setattr("heatbound.billing.substitution._DEMAND_MIN_K", 100)
    outcome = audit(heatbound, files)
    assert outcome.code == 3 and "99.0 computes it differently" in outcome.err
    assert "Compare that with the issued" in outcome.err


def test_a_later_format_is_refused_by_name(lite, heatbound):
    statement, packed = evidence_of(lite)
    assert statement["format_version"] == FORMAT_VERSION
    later = rehashed(evidence.unpack(packed), format_version=FORMAT_VERSION + 1)
    outcome = audit(heatbound, later)
    assert f"format {FORMAT_VERSION + 1}" in outcome.err and "altered" not in outcome.err


@pytest.mark.parametrize("number", range(1, FORMAT_VERSION + 1))
def test_evidence_of_every_format_still_opens(number):
    """Customers hold such files. Once a format is released, its sample is never made again."""
    packed = Path(__file__).with_name(f"evidence-format-{number}.zip").read_bytes()
    verdict, findings, *_ = auditing.audit(packed, "a later release")
    assert verdict != "altered"
    assert not [line for line in findings if line.startswith(("payable", "the inputs"))]

    statement = Issued.model_validate_json(evidence.unpack(packed)[evidence.STATEMENT])
    statement.circuits["heating"].warnings[0].code = "no_longer_in_use"
    assert all(render(statement, form) for form in ("csv", "xlsx", "pdf"))


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 cut short", evidence.pack({"a": b""})])
def test_what_is_not_evidence_is_refused(heatbound, content):
    Path("evidence.zip").write_bytes(content)
    assert "zip" in heatbound("audit", "evidence.zip", ok=False).err
