import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import xlsxwriter

from tests.support.billing import days
from tests.support.site import circuit, station

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def load(heatbound, *readings):
    Path("readings.json").write_text(json.dumps({"readings": readings}))
    heatbound("import", "readings.json")


def test_a_real_archive_is_billed_with_its_own_rows_and_totals(heatbound, corpus):
    archive = corpus / "archives" / "vist_heating_2022-10.csv"
    terms = {"unit": "Gcal", "decimals": 5, "basis": "meter", "rules": "ru-1034"}
    limits = {"meter_class": "C", "flow_upper_m3h": 12.5, "flow_lower_m3h": 0.05}
    heatbound.apply(station("block", circuit(instruments=limits), contract=terms))
    heatbound("import", archive, "--circuit", "block/heating")
    period = "--start", "2022-10-01", "--end", "2022-10-17"
    statement = json.loads(heatbound("statement", "issue", "block", *period, "--json").out)

    lines = archive.read_text("cp1251").splitlines()
    printed = [
        [float(cell) for cell in line.split(";")[1:] if cell]
        for line in lines
        if re.match(r"\d\d-10;", line)
    ]
    names = "heat", "supply_temp_c", "return_temp_c", "supply_mass_t", "return_mass_t"
    names += "idle_h", "mass_difference_t", "working_h"
    sheet = statement["circuits"]["heating"]
    assert len(printed) == 16
    for day, row in zip(sheet["days"], printed, strict=True):
        assert [day[name] for name in names] == pytest.approx(row, abs=1e-8)
    totals = [round(sheet["totals"][n], 1 if n.endswith("_c") else 5) for n in names]
    assert totals == [15.98966, 68.9, 31.8, 431.253, 428.771, 0, 2.482, 384]
    assert statement["payable"]["total"] == "15.98966"


def test_a_month_from_closing_to_audit(heatbound):
    heatbound.apply(station(contract={"customer": "[bold]Дом[/bold]"}), station("idle"))
    load(heatbound, *days())
    closing = heatbound("statement", "issue", "--month", "2026-04", "--all").out
    assert re.search(r"idle +heating +missing_hours +720 h", closing) and "1 issued" in closing
    again = "statement", "issue", "--month", "2026-04", "--all", "--accept"
    assert "1 issued, 0 revised, 1 unchanged" in heatbound(*again, "missing-hours").out
    assert "open_leak" in heatbound(*again, "anything", ok=False).err
    shown = heatbound("statement", "show", 1).out
    assert "[bold]Дом[/bold]" in shown and "904.349" in shown
    assert "E_n" in heatbound("statement", "compare", 1, "--value", 900, "--bound-percent", 2).out
    heatbound("statement", "evidence", 1, "-o", "evidence.zip")
    assert "904.349 GJ" in heatbound("audit", "evidence.zip").out
    heatbound("statement", "void", 2, "--reason", "no data yet")
    assert heatbound("statement", "list").out.splitlines()[2].endswith("void")
    assert len(heatbound("statement", "export", "--month", "2026-04").out.splitlines()) == 2


def test_an_output_files_name_gives_its_format(heatbound):
    heatbound.apply(station())
    heatbound("statement", "issue", "block", "--month", "2026-04")
    heatbound("statement", "show", 1, "-o", "april.PDF")
    heatbound("statement", "show", 1, "--format", "json", "-o", "april.csv")
    heatbound("statement", "export", "--month", "2026-04", "-o", "all.xlsx")
    starts = {"april.PDF": b"%PDF", "april.csv": b"{", "all.xlsx": b"PK"}
    assert all(Path(name).read_bytes().startswith(start) for name, start in starts.items())


def test_contracts_load_from_a_spreadsheet(heatbound):
    heatbound.apply(station())
    cells = {
        "station": "block",
        "contract.customer": "ТСЖ «Север»",
        "contract.number": 1205,
        "contract.billing_day": 26,
        "contract.unit": "Gcal",
        "contract.rules": "ru-1034",
        "contract.circuits.heating.service": "process",
        "contract.circuits.heating.design_load_gcal_h": 0.25,
    }
    with xlsxwriter.Workbook("contracts.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, cells)
        sheet.write_row(1, 0, cells.values())
    heatbound("apply", "contracts.xlsx", "--from", "always")
    asked = "statement", "preview", "block", "--month", "2026-04", "--format", "json"
    preview = json.loads(heatbound(*asked).out)
    assert preview["heading"]["contract_number"] == "1205"
    assert preview["payable"]["total"] == "186.000"  # 26 March to 26 April is 744 h


def test_the_example_client_follows_revisions_and_voids(heatbound):
    heatbound.apply(station(), station("other"))
    load(heatbound, *days(range(29)), *days(circuit="other/heating"))
    with heatbound.serving("--roles", "api") as api:

        def ledger():
            key = api.headers["Authorization"].removeprefix("Bearer ")
            command = [sys.executable, EXAMPLES / "billing_client.py", str(api.base_url), "books"]
            environment = os.environ | {"HEATBOUND_KEY": key, "NO_PROXY": "127.0.0.1"}
            done = subprocess.run(command, env=environment, capture_output=True, check=True)
            return done.stdout.decode().splitlines()

        for name in ("block", "other"):
            heatbound("statement", "issue", name, "--month", "2026-04")
        assert ledger() == ["block 2026-04: charge 874.204 GJ", "other 2026-04: charge 904.349 GJ"]
        load(heatbound, *days([29]))
        heatbound("statement", "issue", "block", "--month", "2026-04")
        heatbound("statement", "void", 2, "--reason", "the wrong customer")
        assert ledger() == [
            "block 2026-04: credit 874.204 GJ",
            "block 2026-04: charge 904.349 GJ",
            "other 2026-04: credit 904.349 GJ",
        ]
        assert ledger() == []
