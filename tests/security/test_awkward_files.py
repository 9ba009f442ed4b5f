import json

import pytest

ROWS = "2025-12-01;7;{0}\n2025-12-02;8;{0}\n"


def upload(site, content, **options):
    query = {"circuit": "block/heating", **options}
    return site.api.post("/v1/imports", params=query, content=content)


@pytest.mark.parametrize("serial", ["7" * 130, "7\n7"])
def test_a_serial_that_could_not_be_read_back_is_not_stored(lite, serial):
    answer = upload(lite, "Date;Q, GJ;Remark\n" + ROWS.format(""), meter=serial)
    assert (answer.status_code, "129 printable" in answer.text) == (422, True)
    assert lite.get("/v1/readings", circuit="block/heating")["items"] == []


@pytest.mark.parametrize("encoding", ["unicode_escape", "UTF7", "punycode", "zlib"])
def test_a_codec_that_is_no_files_encoding_is_refused(lite, encoding):
    answer = upload(lite, "Date;Q, GJ;\\ud800\n" + ROWS.format("+2AA-"), encoding=encoding)
    assert (answer.status_code, "--encoding" in answer.text) == (422, True)


def test_half_of_a_surrogate_pair_in_json_stops_nothing(site):
    rows = [{"Date": f"2025-12-0{day}", "Q, GJ": 7, "x\ud800": "\ud800"} for day in (1, 2, 3)]
    rows[2]["Q, GJ"] = "\ud800"
    assert upload(site, json.dumps(rows)).json()["receipt"]["accepted"] == 2
