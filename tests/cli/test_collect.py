import json
from contextlib import closing
from pathlib import Path

import pytest

from heatbound.operations.receive import DatabaseSink
from heatbound.runtime.settings import Settings
from heatbound.site.file import write_site_file
from heatbound_collectors.locks import try_lock
from heatbound_collectors.parsing import reading_from
from heatbound_collectors.sink import Contact, Message, Parcel, Stranger
from tests.support.site import START, at, snapshot, station

SERVER = "http://127.0.0.1:1"
PLAIN = {"id": "0042", "circuit": "block/heating"}
LINKED = PLAIN | {"mbus": {"url": "tcp://127.0.0.1:1", "address": 5}}


def test_meters_and_frames_are_shown(heatbound):
    heatbound.apply(station(), meters=[LINKED])
    assert "No frames" in heatbound("frames", "block/heating").out
    parcel = Parcel(
        "mbus",
        [Message("bus", START, b"\x68\x16", [reading_from(snapshot(0, heat_total_gj=1))])],
        [Contact("0042", START, None, -41.6), Contact("0042", START, "[red]\x1b[2J")],
        [Stranger("99", START, "wm/99")],
    )
    with closing(Settings().open_database(create=False)) as database:
        DatabaseSink(database).deliver(parcel)
    _, row, _, _, _, heard = (" ".join(s.split()) for s in heatbound("meters").out.splitlines())
    when = "2026-01-14 21:00:00Z"
    assert row == f"0042 block/heating mbus degraded {when} -42 {when} [red]?[2J"
    assert heard == f"99 {when} wm/99"
    assert json.loads(heatbound("meters", "--json").out)["heard"][0]["id"] == "99"
    assert heatbound("frames", "block/heating").out == f"{at(0)}, batch 1, bus\n    6816\n"
    assert json.loads(heatbound("frames", "block/heating", "--start", at(1), "--json").out) == []


@pytest.mark.parametrize(
    ("key", "url", "meter", "cause"),
    [
        ("", SERVER, LINKED, "set HEATBOUND_INGEST_KEY"),
        ("ключ", SERVER, LINKED, "the key holds characters"),
        ("key", "127.0.0.1:1", LINKED, "expected the server's address"),
        ("key", "http://me:secret@127.0.0.1:1", LINKED, "expected the server's address"),
        ("key", SERVER, PLAIN, "site.yaml lists no meter with"),
        ("key", SERVER, LINKED | {"circuit": "block/other"}, "there is no circuit block/other"),
        ("key", SERVER, None, "site.yaml: No such file"),
    ],
)
def test_collect_names_what_it_lacks(heatbound, monkeypatch, key, url, meter, cause):
    monkeypatch.setenv("HEATBOUND_INGEST_KEY", key)
    if meter:
        Path("site.yaml").write_text(write_site_file({"stations": [station()], "meters": [meter]}))
    error = heatbound("collect", "--to", url, ok=False).err
    assert cause in error and "secret" not in error
    assert not Path("heatbound-data").exists()


def test_two_collectors_do_not_share_a_spool(heatbound, monkeypatch):
    monkeypatch.setenv("HEATBOUND_INGEST_KEY", "key")
    Path("box.yaml").write_text(write_site_file({"stations": [station()], "meters": [LINKED]}))
    folder = Path("heatbound-data/spool/remote")
    folder.mkdir(parents=True)
    with try_lock(folder / "collect.lock"):
        assert "another" in heatbound("collect", "box.yaml", "--to", SERVER, ok=False).err
