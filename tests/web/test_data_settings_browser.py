from contextlib import closing

import pytest
from playwright.sync_api import expect

from heatbound_collectors.mbus.simulator import Segment, SimulatedMeter
from tests.support.dashboard import PASSWORD, Dashboard
from tests.support.site import Installation, station


def test_from_signing_in_to_an_imported_file_with_a_mended_mapping(web, browse):
    web.site.apply(station(name="<script>alert(1)</script>"))
    name, page = web.user("dispatcher"), browse(web, None, viewport={"width": 390, "height": 800})
    page.tolerated.append("422")
    page.goto("/data")
    page.get_by_label("User name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Upload a file").click()
    content = "Aeg;Soojus\n2026-01-15;2,5\n2026-01-16;1,5\n".encode("utf-16")
    file = {"name": "jaanuar.csv", "mimeType": "text/csv", "buffer": content}
    page.get_by_label("A meter’s archive").set_input_files(file)
    page.get_by_label("Circuit").select_option("block/heating")
    page.get_by_role("button", name="Read the file").click()

    page.get_by_label("Soojus: read as").select_option("heat_gj")
    page.get_by_label("Soojus: unit").select_option("MWh")
    page.get_by_role("button", name="Read again").click()
    page.get_by_text("14.400 GJ").wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert web.site.get("/v1/batches")["items"] == []
    page.get_by_role("button", name="Import").click()
    page.get_by_role("link", name="See <script>alert(1)</script>").wait_for()
    web.site.compute()
    assert web.site.total("2026-01-15", "2026-01-17")["meter_heat"] == pytest.approx(14.4)


@pytest.fixture
def empty(new_sqlite):
    with closing(new_sqlite()) as database:
        yield Dashboard(Installation(database))


def test_from_an_empty_installation_to_a_station_with_a_tried_meter(empty, browse):
    web = empty
    page = browse(web, "admin", timezone_id="Asia/Omsk")
    page.goto("/settings")
    page.get_by_role("link", name="Add a station").click()
    page.get_by_label("Station id").fill("школа-5")
    page.get_by_role("radio", name="Closed").check()
    page.get_by_label("Passport").select_option("ekonom-stu-20")
    page.get_by_label("Name", exact=True).fill("School 5")
    page.keyboard.press("Enter")
    expect(page.locator("#preview")).to_be_focused(timeout=60_000)
    page.get_by_role("button", name="Confirm").click()

    page.get_by_role("link", name="Add a meter").click()
    page.get_by_label("Serial number").fill("11120895")
    page.get_by_role("radio", name="M-Bus").check()
    meter = SimulatedMeter("11120895", 5, lambda: {"heat_total_gj": 12.5, "supply_temp_c": 81.25})
    with Segment([meter]).serve_tcp() as url:
        page.get_by_role("textbox", name="Gateway or port").fill(url)
        page.get_by_label("Primary address").fill("5")
        page.get_by_role("button", name="Test read").click()
        page.get_by_text("81.25 °C").wait_for()
    page.get_by_role("button", name="Preview and save").click()
    page.get_by_role("button", name="Confirm").click()
    page.get_by_text("Not heard yet").wait_for()

    (added,) = web.site.get("/v1/stations")["items"]
    assert (added["name"], added["timezone"]) == ("School 5", "Asia/Omsk")
    assert web.site.get("/v1/meters/11120895")["circuits"] == ["школа-5/heating"]
    assert web.site.get("/v1/batches")["items"] == []
