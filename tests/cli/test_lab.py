import csv
import json
import math
from pathlib import Path

import pypdf
import pytest

from tests.lab.support import DETAILS, cells, dry_runs, runs, write
from tests.support.site import circuit, station

RESULTS = """lab,point,error_percent,uncertainty_percent
A,25,0.10,0.06
B,25,0.12,0.08
#strong[C],25,0.60,0.10
A,35,0.10,0.06
"""


def bench(table=None, **details):
    return write(Path("bench.csv"), cells(table, **details))


def pdf_text(path):
    return " ".join(" ".join(p.extract_text() for p in pypdf.PdfReader(path).pages).split())


def test_each_verdict_has_its_own_exit_code_and_says_why(heatbound):
    assert "valid through 2030-01-15" in heatbound("verify", bench()).out
    slow = runs() | {"c": runs()["c"] | {"meter_volume_l": 9.6999}}
    failed = heatbound("verify", bench(slow), ok=False)
    assert failed.code == 3
    assert "row 20, volume: the error is −3.001 %, and the limit ±3.000 %" in failed.out
    missing = heatbound("verify", bench(dry_runs() | {"dry b1": None}), ok=False)
    assert missing.code == 4
    assert "Missing: heat (dry) at point b (Δt 10–20 °C): 2 of 3 runs" in missing.out
    unknown = heatbound("verify", bench(model="other"), ok=False)
    assert unknown.code == 1
    assert "the models are ekonom-stu-15.1" in unknown.err
    assert not Path("heatbound-data").exists()


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("en", ["No. 17/26 of 2026-01-16", "21.5", "PASSED", "±3.00 %"]),
        ("ru", ["№ 17/26 от 16.01.2026", "21,5", "ПРИГОДЕН", "±3,00 %"]),
    ],
)
def test_the_protocol_has_all_that_the_procedure_asks_for(heatbound, language, words):
    file = bench(owner="#panic() *x*")
    heatbound("verify", file, "--lang", language, "-o", "p.pdf", "-o", "p.json")
    stated = ("organisation", "serial", "procedure_number", "standard", "verifier")
    text = pdf_text("p.pdf")
    for expected in (*words, *map(DETAILS.get, stated), "ЭКО НОМ СТУ 15.2", "#panic() *x*"):
        assert expected in text
    protocol = json.loads(Path("p.json").read_bytes())
    assert protocol == json.loads(heatbound("verify", file, "--lang", language, "--json").out)
    assert (protocol["verdict"], protocol["text"]["language"]) == ("passed", language)


@pytest.mark.parametrize("name", ["empty.csv", "empty.xlsx"])
@pytest.mark.parametrize("language", ["en", "ru"])
def test_a_template_reads_back_with_every_point_missing(heatbound, name, language):
    options = "--template", "ekonom-stu-20", "--lang", language, "--set", "owner==1+1"
    heatbound("verify", name, *options)
    protocol = json.loads(heatbound("verify", name, "--json", ok=False).out)
    assert [point["status"] for point in protocol["points"]] == ["missing"] * 19
    assert protocol["details"]["owner"] == "=1+1"
    assert "exists" in heatbound("verify", name, *options, ok=False).err


def test_a_filled_template_passes(heatbound):
    heatbound("verify", "t.csv", "--template", "ekonom-stu-15.2", "--dry")
    rows = list(csv.reader(Path("t.csv").read_text(encoding="utf-8-sig").splitlines()))
    top = next(at for at, row in enumerate(rows) if row[:1] == ["note"])
    for row in rows[: top - 2]:
        row[2] = DETAILS.get(row[1], row[2])
    table = dry_runs()
    table["clock"] = table.pop("clock")
    for row, run in zip(rows[top + 1 :], table.values(), strict=True):
        row += [""] * (2 - len(row)) + [run.get(name) for name in rows[top][2:]]
    assert "PASSED" in heatbound("verify", write(Path("t.csv"), rows)).out


def test_recording(heatbound):
    heatbound.apply(station(), meters=[{"id": "00412345", "circuit": "block/heating"}])
    assert "Not recorded" in heatbound("verify", bench(trial=None), "--record", ok=False).err
    assert "from 2030-01-16" in heatbound("verify", bench(), "--record").err
    assert "already" in heatbound("verify", bench(), "--record", "--lang", "ru").err
    assert "2026-01-16  passed   17/26" in heatbound("verifications", "00412345").out
    [item] = json.loads(heatbound("verifications", "00412345", "--json").out)["items"]
    assert len(item["protocol"]["measurements"]) == 19


def test_recording_warns_of_a_model_that_is_not_the_circuits(heatbound):
    meters = [{"id": "00412345", "circuit": "block/heating"}]
    heatbound.apply(station("block", circuit(instruments="ekonom-stu-20")), meters=meters)
    recorded = heatbound("verify", bench(), "--record")
    assert "instruments are ekonom-stu-20, not ekonom-stu-15.2" in recorded.err
    heatbound.apply(station("block", circuit(instruments="ekonom-stu-15.2")))
    assert "instruments" not in heatbound("verify", bench(), "--record").err


def test_slips_in_the_details_do_not_pass_in_silence(heatbound):
    assert "2062-01-16, is in the future" in heatbound("verify", bench(date="2062-01-16")).err
    assert "is before" in heatbound("verify", bench(protocol_date="2026-01-15"), ok=False).err
    assert '"Energy" is not the name of a detail' in heatbound("verify", bench(Energy="both")).err
    assert "--template" in heatbound("verify", bench(), "--dry", ok=False).err
    dashed = heatbound("verify", bench(serial="—", trial="-"), "--json", ok=False)
    assert (dashed.code, json.loads(dashed.out)["absent_details"]) == (4, ["serial", "trial"])


def test_compare_prints_json_and_a_table(heatbound):
    Path("r.csv").write_text(RESULTS)
    point, alone = json.loads(heatbound("compare", "r.csv", "--json").out)["points"]
    assert (point["point"], point["consistent"], alone["consistent"]) == ("25", False, None)
    assert {"reference_percent", "uncertainty_percent", "chi2", "p_value"} < point.keys()
    assert {"en", "en_correlated"} < point["labs"]["A"].keys()
    assert point["pairs"][0] == {"labs": ["A", "B"], "en": pytest.approx(0.2)}
    assert point["largest_consistent_subset"]["reference_percent"] == pytest.approx(0.1072)
    to_subset = point["largest_consistent_subset"]["en"]
    assert list(to_subset.values()) == pytest.approx([0.2, 0.2, 0.4928 / math.hypot(0.1, 0.048)])
    assert "subset: A, B (without #strong[C])" in heatbound("compare", "r.csv").out


def test_compare_draws_a_chart(heatbound):
    Path("r.csv").write_text(RESULTS)
    for name, mark in (("c.svg", b"<svg"), ("c.png", b"PNG"), ("c.pdf", b"%PDF")):
        heatbound("compare", "r.csv", "--chart", name, "--lang", "ru")
        assert mark in Path(name).read_bytes()[:8]
    assert "#strong[C] 3,68* 4,44*" in pdf_text("c.pdf")
    assert "must end in .svg" in heatbound("compare", "r.csv", "--chart", "c.jpg", ok=False).err
