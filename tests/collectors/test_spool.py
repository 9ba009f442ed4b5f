import threading
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from heatbound_collectors.forward import Forwarder, SpoolingSink
from heatbound_collectors.locks import seat, try_lock
from heatbound_collectors.parsing import Rejected, reading_from
from heatbound_collectors.sink import Contact, Message, Parcel, SinkUnavailableError, Stranger
from heatbound_collectors.spool import Spool
from heatbound_collectors.uplink import Uplink
from heatbound_collectors.wire import decode_parcel, encode_parcel
from tests.collectors.mqtt.support import Collected
from tests.support.site import record, snapshot
from tests.support.waiting import wait_for

NOW = datetime(2026, 1, 15, tzinfo=UTC)


def parcel(number, raw=b"\x00\xff"):
    reading = reading_from(snapshot(number, heat_total_gj=number))
    return Parcel("mbus", [Message("bus", NOW, raw, [reading])], cursors={"at": str(number)})


@pytest.fixture
def spool(tmp_path):
    with closing(Spool(tmp_path, 2**20)) as opened:
        yield opened


def drain(spool, send):
    forwarder = Forwarder(spool, send)
    while forwarder.forward():
        pass


def test_a_parcel_reads_back_the_same():
    whole = parcel(1)
    whole.messages[0].readings.append(reading_from(record(0, heat_gj=0.1 + 0.2, faults=["time"])))
    whole.messages[0].rejected.append(Rejected(b"\xfe", "нет ответа"))
    whole.contacts.append(Contact("1", NOW, "lost", -3.5, link_failed=True))
    whole.strangers.append(Stranger("2", NOW, "heat/2"))
    assert decode_parcel(encode_parcel(whole)) == whole


def test_a_cause_that_is_not_valid_text_is_spooled_all_the_same():
    odd = Parcel("mqtt", contacts=[Contact("1", NOW, "bad \ud800")])
    assert decode_parcel(encode_parcel(odd)).contacts[0].error == "bad ?"


def test_parcels_and_cursors_outlast_the_process_in_order(spool, tmp_path):
    for number in range(30):
        spool.deliver(parcel(number, bytes(20_000)))
    target = Collected()
    with closing(Spool(tmp_path, 2**20)) as again:
        drain(again, target.deliver)
        assert (again.id, again.cursor("at")) == (spool.id, "29")
    assert target.heats == list(range(30))
    assert 1 < len(target.parcels) < 5


def test_a_full_spool_refuses_more_drops_nothing_and_shrinks(spool):
    with pytest.raises(SinkUnavailableError, match="is full"):
        for number in range(100):
            spool.deliver(parcel(number, bytes(50_000)))
    assert spool.cursor("at") == str(number - 1)
    assert spool.usage().size_bytes <= 1.01 * 2**20
    target = Collected()
    drain(spool, target.deliver)
    assert target.heats == list(range(number))
    assert spool.usage().size_bytes < 50_000


def test_a_refused_parcel_steps_aside_and_is_offered_again_after_a_restart(spool):
    target = Collected()

    def choosy(offered):
        if any(message.raw == b"bad" for message in offered.messages):
            raise RuntimeError("not this one")
        target.deliver(offered)

    for number in range(7):
        spool.deliver(parcel(number, b"bad" if number == 2 else b"good"))
    drain(spool, choosy)
    assert (target.heats, spool.usage()[:2]) == ([0, 1, 3, 4, 5, 6], (0, 1))
    drain(spool, target.deliver)
    assert (target.heats[-1], spool.usage()[:2]) == (2, (0, 0))


def test_only_one_process_forwards_and_each_has_its_own_seat(spool, tmp_path):
    spool.deliver(parcel(1))
    with try_lock(tmp_path / "forwarding.lock"):
        assert not Forwarder(spool, pytest.fail).forward()
    with seat(tmp_path) as first, seat(tmp_path) as second:
        assert (first, second) == (0, 1)
    with seat(tmp_path) as again:
        assert again == 0


def test_the_spool_is_used_only_through_an_outage(spool):
    target = Collected()
    sink = SpoolingSink(target, spool, patience_s=60)
    with sink.running():
        sink.deliver(parcel(0))
        assert (target.heats, spool.cursor("at")) == ([0], None)
        target.down = True
        assert sink.cursor("at") == "0"
        with pytest.raises(SinkUnavailableError):
            sink.cursor("never seen")
        sink.deliver(parcel(1))
        assert SpoolingSink(target, spool).cursor("at") == "1"
        target.down = False
        sink.deliver(parcel(2))
        wait_for(lambda: not spool.has_waiting())
        target.deliver(Parcel("mbus", cursors={"at": "moved by another process"}))
        assert sink.cursor("at") == "moved by another process"
    assert target.heats == [0, 1, 2]


def test_a_target_that_hangs_does_not_hold_up_the_collector(spool):
    target, released = Collected(), threading.Event()
    store = target.deliver
    target.deliver = lambda offered: released.wait(60) and store(offered)
    sink = SpoolingSink(target, spool, patience_s=0.05)
    with sink.running():
        for number in range(3):
            sink.deliver(parcel(number))
        assert (spool.usage().waiting, sink.cursor("at")) == (3, "2")
        released.set()
    assert set(target.heats) == {0, 1, 2}


@pytest.fixture
def server():
    """Answers with `server.answer(parcel)`: a status and a body."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            sent = decode_parcel(self.rfile.read(int(self.headers["Content-Length"])))
            status, body = listening.answer(sent)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.01], daemon=True).start()
        with closing(Uplink(f"http://127.0.0.1:{listening.server_port}/", "key")) as uplink:
            listening.send = uplink.send
            yield listening
        listening.shutdown()


@pytest.mark.parametrize("status", [200, 302, 401, 403, 404, 429, 502, 503])
def test_a_wrong_key_or_a_page_that_is_not_ours_keeps_the_parcel_waiting(spool, server, status):
    server.answer = lambda sent: (status, b"<html>Sign in</html>")
    spool.deliver(parcel(1))
    with pytest.raises(SinkUnavailableError):
        drain(spool, server.send)
    assert spool.usage()[:2] == (1, 0)


def test_a_parcel_too_large_for_a_proxy_is_sent_in_parts(spool, server):
    target = Collected()

    def answer(sent):
        if len(sent.messages) > 2 or sent.messages[0].raw == b"huge":
            return 413, b""
        target.deliver(sent)
        return 200, b'{"accepted": 1, "rejected": []}'

    server.answer = answer
    spool.deliver(replace(parcel(0), messages=[parcel(n).messages[0] for n in range(7)]))
    drain(spool, server.send)
    assert (target.heats, target.cursor("at")) == (list(range(7)), None)
    spool.deliver(parcel(8, b"huge"))
    drain(spool, server.send)
    assert spool.usage()[:2] == (0, 1)
