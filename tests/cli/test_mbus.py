import json

import pytest
from typer.testing import CliRunner

from heatbound.cli.mbus import app
from heatbound.errors import HeatboundError, InputError
from heatbound_collectors.mbus.simulator import Segment
from heatbound_collectors.parsing import reading_from
from tests.collectors.mbus.samples import VALUES, simulated, wired

FRAME = wired("04FB09 13000000 44FB09 11000000 046D 280DB62A 026C FFFF 0F 01")


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


@pytest.fixture
def url():
    with Segment([simulated(records_per_telegram=4)], echo=True).serve_tcp() as url:
        yield url


def test_decode_prints_records_and_a_reading_as_json():
    document = json.loads(run("decode", FRAME.hex(), "--json", "--timezone", "Europe/Tallinn"))
    assert list(document) == ["id", "manufacturer", "records", "reading"]
    assert (document["id"], document["manufacturer"]) == ("12345678", "SIM")
    assert [(record["storage"], record["value"]) for record in document["records"]] == [
        (0, 19e9),
        (1, 17e9),
        (0, "2021-10-22T13:40:00"),
        (0, None),
        (0, "01"),
    ]
    assert document["reading"] == {
        "heat_total_gj": 19,
        "resolution": {"heat_total_gj": 1},
        "meter_time": "2021-10-22T13:40:00+03:00",
    }


def test_decode_takes_spaced_bytes_and_prints_a_table():
    text = run("decode", *FRAME.hex(" ").split())
    assert text == run("decode", FRAME.hex(":").upper())
    assert all(part in text for part in ("12345678", "storage 1", "no value", "heat_total_gj"))


def test_a_meters_text_stays_text():
    text = run("decode", wired("0D78 07" + b"\x1b[2J[b]"[::-1].hex()).hex())
    assert "\\x1b[2J[b]" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["decode", "6G"], "hexadecimal"),
        (["decode", "681"], "hexadecimal"),
        (["decode", FRAME[:-1].hex()], "announces"),
        (["decode", FRAME.hex(), "--timezone", "Tallin"], "unknown time zone"),
        (["read", "gateway", "--address", "5"], "url: expected tcp://"),
        (["scan", "gateway"], "url: expected tcp://"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        run(*arguments)


@pytest.mark.parametrize("where", [["--address", "5"], ["--secondary", "12345678"]])
def test_read_gives_a_valid_snapshot(url, where):
    reading = reading_from(json.loads(run("read", url, *where, "--json"))["reading"])
    assert {name: getattr(reading, name) for name in VALUES} == VALUES


def test_read_says_why_it_failed(url):
    with pytest.raises(InputError, match="either address or secondary"):
        run("read", url)
    with pytest.raises(HeatboundError, match="no answer"):
        run("read", url, "--address", "6", "--timeout", "0.05")


def test_scan_lists_the_meters(url):
    found = json.loads(run("scan", url, "--first", "5", "--last", "6", "--json"))["meters"]
    assert [(meter["address"], meter["id"]) for meter in found] == [(5, "12345678")]
    assert "secondary 123456782D4D0104" in run("scan", url, "--first", "5", "--last", "5")
    assert "No meter answered" in run("scan", url, "--last", "1", "--timeout", "0.05")
