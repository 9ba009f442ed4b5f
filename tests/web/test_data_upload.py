import pytest

from heatbound.web.pages.data import carried
from tests.support.dashboard import Dashboard
from tests.support.site import circuit, record, station
from tests.web.test_data import invalid_field

FILE = "Date;Q, Gcal;M1, t;M2, t;t1;t2\n" + "".join(
    f"2026-01-{day};7,2;240,5;240,5;90;60\n" for day in (15, 16, 17)
)
FOREIGN = "Aeg;Soojus\n2026-01-15;2.5\n2026-01-16;1.5\n"
DAYS = "2026-01-15", "2026-01-18"


@pytest.fixture
def client(web):
    web.site.apply(station(), station("other"))
    return web.client("dispatcher")


def upload(client, content=FILE, name="jan.csv", status=200, circuit="block/heating", lang="en"):
    form = client.page("/data/upload", lang=lang)
    return client.submit(form, "upload", status, {"file": (name, content)}, circuit=circuit)


def index_of(page, heading):
    fields = page.forms["upload"][1]
    return next(k.partition(".")[2] for k, v in fields.items() if v == heading and "heading" in k)


def mended(page, heading, field="", unit=""):
    index = index_of(page, heading)
    return {f"field.{index}": field, f"unit.{index}": unit}


def meter_heat(site, start=DAYS[0], end=DAYS[1], **parameters):
    site.compute()
    return site.total(start, end, **parameters)["meter_heat"]


def test_nothing_is_stored_until_any_replica_gets_the_confirmation(site):
    client = Dashboard(site).client("billing")
    preview = upload(client)
    for shown in ("Each row’s own amounts", "3 rows", "90.435 GJ", "Europe/Moscow", "readings 3"):
        assert shown in preview.text
    assert site.get("/v1/batches")["items"] == []

    replica = Dashboard(site).guest(cookies=client.cookies)
    done = replica.submit(preview, "upload", step="confirm")
    assert "Stored 3" in done.text
    figures = next(link for link in done.links if link.startswith("/stations/"))
    assert client.page(figures).url.params["end"] == DAYS[1]
    assert meter_heat(site, unit="Gcal") == pytest.approx(21.6)
    assert "New readings 0 Duplicates 3" in upload(client).text


def test_unknown_columns_are_mapped_in_the_form(web, client):
    refused = upload(client, FOREIGN, status=422)
    assert "Say what they hold under Columns" in refused.text
    assert "--" not in refused.text
    unfit = client.submit(refused, "upload", 422, **mended(refused, "Soojus", "heat_gj", "kg"))
    assert "does not fit" in unfit.text
    preview = client.submit(unfit, "upload", **mended(unfit, "Soojus", "heat_gj", "MWh"))
    client.submit(preview, "upload", step="confirm")
    assert meter_heat(web.site, end="2026-01-17", unit="MWh") == pytest.approx(4)


def test_what_was_not_previewed_is_not_stored(web, client):
    preview = upload(client)
    for change in (mended(preview, "M2, t", "ignore"), {"circuit": "other/heating"}):
        again = client.submit(preview, "upload", 409, step="confirm", **change)
        assert "Nothing was stored" in again.text
    assert web.site.get("/v1/batches")["items"] == []
    client.submit(again, "upload", step="confirm")
    assert meter_heat(web.site, station="other", unit="Gcal") == pytest.approx(21.6)


def test_overruling_needs_a_reason_and_covers_only_the_conflicts_shown(web, client):
    web.site.post(record(0, 24, heat_gj=1.0))
    preview = upload(client)
    assert "Conflicts 1" in preview.text
    refused = client.submit(preview, "upload", 422, step="confirm", replace="on")
    assert "give a reason" in refused.text
    web.site.post(record(24, 24, heat_gj=1.0))
    again = client.submit(preview, "upload", 409, step="confirm", replace="on", reason="reread")
    client.submit(again, "upload", step="confirm", replace="on")
    assert meter_heat(web.site, unit="Gcal") == pytest.approx(21.6)


def test_a_file_that_may_be_another_buildings_is_warned_of(web, client):
    web.site.apply(meters=[{"id": "7", "circuit": "other/heating"}])
    web.site.post(record(0, 24, meter="9"), record(24, 24, meter="9"))
    water = dict.fromkeys(("supply_mass_t", "return_mass_t", "supply_temp_c", "return_temp_c"))
    web.site.post(record(0, 24, meter="5", makeup_mass_t=1.0, **water))
    preview = client.submit(upload(client), "upload", meter="7")
    assert "Meter 7 is listed for other/heating, not for block/heating" in preview.text
    assert "for the same times: Meter 9: 2 readings Only one meter’s" in preview.text
    right = client.submit(preview, "upload", circuit="other/heating").text
    assert not any(warning in right for warning in ("is listed for", "same times"))


def test_the_files_heat_says_how_many_rows_have_none(client):
    assert "1 row has no heat" in upload(client, FILE + "2026-01-18;;1;1;90;60\n").text


def test_the_readers_common_remarks_are_in_russian(client):
    preview = upload(client, FILE + "2026-01-18;7 or 8;1;1;90;60\n", lang="ru")
    assert 'строка 5: в "Q, Gcal" должно быть число' in preview.text
    assert '<span lang="en">' not in preview.html


def test_a_bad_row_is_shown_and_then_kept_as_rejected(client):
    preview = upload(client, FILE + "2026-01-18;<script>x</script>;1;1;90;60\n", "<script>.csv")
    done = client.submit(preview, "upload", step="confirm")
    rejected = client.page(next(link for link in done.links if "/data/rejected" in link))
    for page in (preview, rejected):
        assert "<script>x</script>" in page.text
        assert "<script>.csv" in page.text
    assert not any("<script>" in page.html for page in (preview, done, rejected))


def test_a_wrong_option_is_refused_with_its_cause(client):
    cases = [
        ({"timezone": "Mars/Olympus"}, '“The file’s clock” "Mars/Olympus" is not known'),
        ({"year": "20,5"}, "Enter a whole number"),
        ({"table": "4"}, "the file has only 1"),
        ({"piece.0": "AAAA"}, "damaged on its way"),
    ]
    preview = upload(client)
    for fields, cause in cases:
        assert cause in client.submit(preview, "upload", 422, **fields).text


def test_files_that_cannot_be_carried_or_read_are_refused(client, monkeypatch):
    assert "the file is empty" in upload(client, "", status=422).text
    unrouted = upload(client, status=422, circuit="")
    assert ("names no meter" in unrouted.text, invalid_field(unrouted)) == (True, "circuit")
    assert "Choose a file" in client.submit(client.page("/data/upload"), "upload", 422).text
    monkeypatch.setattr(carried, "PACKED_MAX_BYTES", 10)
    assert "too large for a page" in upload(client, status=422).text


def test_a_viewer_cannot_upload_nor_a_limited_user_to_another_station(web, client):
    web.client("viewer").page("/data/upload", 403)
    limited = web.client("dispatcher", ["block"])
    assert "other" not in limited.page("/data/upload").html
    assert "no circuit" in upload(limited, status=422, circuit="other/heating").text
    assert "Stored 3" in limited.submit(upload(limited), "upload", step="confirm").text


def test_a_real_report_of_several_tables_is_picked_only_once(web, corpus):
    web.site.apply(station("block", circuit(), circuit("dhw", scheme="open-two-meters")))
    client = web.client("dispatcher")
    content = (corpus / "archives" / "vist_four_systems_2022-07.csv").read_bytes()
    refused = upload(client, content, status=422)
    assert "Table 2 · Горячее водоснабжение" in refused.text
    assert invalid_field(refused) == "table"
    done = client.submit(client.submit(refused, "upload", table="1"), "upload", step="confirm")
    again = client.submit(done, "upload", 422)
    preview = client.submit(again, "upload", table="2", circuit="block/dhw")
    assert "Agrees" in preview.text
    client.submit(preview, "upload", step="confirm")
    heat = meter_heat(web.site, "2022-07-01", "2022-07-28", circuit="dhw", unit="Gcal")
    assert heat == pytest.approx(54.16596)


def test_a_real_workbook_gets_its_missing_unit_in_russian(web, corpus):
    web.site.apply(station(timezone="Europe/Tallinn"))
    client = web.client("dispatcher")
    content = (corpus / "archives" / "tartu_kamstrup_hourly_2019.xlsx").read_bytes()
    refused = upload(client, content, status=422, lang="ru")
    assert "МВт·ч" in refused.text.partition("Столбцы")[0]
    preview = client.submit(refused, "upload", **mended(refused, "ENERGY", unit="MWh"))
    assert "328,079 ГДж" in preview.text  # 91.133 MWh
    assert "Новых показаний 7 344 Повторы 239" in preview.text
