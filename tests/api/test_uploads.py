import pytest
from pytest import approx

FILE = "Дата;Q;M1, т\n15.01.2026;7,5;240,5\n16.01.2026;7,1;238\n17.01.2026;сбой;1\n"
OPTIONS = {"circuit": "block/heating", "column_unit": "Q=Gcal", "kind": "records"}


def upload(client, text=FILE, status=200, **options):
    answer = client.post("/v1/imports", params=OPTIONS | options, content=text.encode("cp1251"))
    assert answer.status_code == status, answer.text
    return answer.json()


def heat_gcal(site):
    site.compute()
    return site.total(0, 48, unit="Gcal")["meter_heat"]


def test_an_upload_is_read_as_its_dry_run_showed(site):
    dry = upload(site.api, dry_run=True, name="январь.csv")
    [table] = dry["tables"]
    assert {"heading": "Q", "field": "heat_gj", "unit": "Gcal"}.items() <= table["columns"][
        1
    ].items()
    assert (table["rejected_rows"], dry["receipt"]) == (1, None)
    assert site.get("/v1/batches")["items"] == []
    stored = upload(site.api, name="январь.csv")
    assert (stored["tables"], stored["receipt"]["accepted"]) == (dry["tables"], 2)
    assert heat_gcal(site) == approx(14.6)
    assert "январь.csv" in site.get("/v1/rejected")["items"][0]["origin"]


def test_only_those_who_correct_may_replace(lite):
    sender, other = lite.client("ingest"), FILE.replace("7,5", "8,5")
    upload(lite.client("viewer"), status=403)
    upload(sender)
    upload(sender, other, 403, replace=True, reason="read again")
    assert heat_gcal(lite) == approx(14.6)
    upload(lite.client("dispatcher"), other, replace=True, reason="read again")
    assert heat_gcal(lite) == approx(15.6)


def test_a_mapping_is_given_as_text(lite):
    mapping = "columns: {Soojus: {field: heat_gj, unit: Gcal}, Aeg: time}"
    text = "Aeg;Soojus\n2026-01-15;2\n2026-01-16;1\n"
    upload(lite.api, text, column_unit=[], mapping=mapping)
    assert heat_gcal(lite) == approx(3)


@pytest.mark.parametrize(
    "text, options, status, cause",
    [
        ("", {}, 422, "empty"),
        (FILE, {"column_unit": []}, 422, "--column-unit"),
        (FILE, {"circuit": "block/typo"}, 404, "no circuit"),
        (FILE, {"dryrun": True}, 422, "dry_run"),
        (FILE, {"replace": True}, 422, "go together"),
        (FILE, {"timezone": "Mars"}, 422, "not known"),
        (f"--x\r\nContent-Disposition: form-data\r\n\r\n{FILE}", {}, 415, "--data-binary"),
    ],
)
def test_a_refused_upload_stores_nothing(lite, text, options, status, cause):
    assert cause in upload(lite.api, text, status, **options)["detail"]
    assert lite.get("/v1/batches")["items"] == []
