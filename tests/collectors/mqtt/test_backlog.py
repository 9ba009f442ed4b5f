import pytest

from heatbound_collectors.mqtt.backlog import Backlog


def probe(backlog, now_s, arrivals):
    assert backlog.start_probe(now_s)
    waited = [backlog.arrive(now_s, qos=1) for _ in range(arrivals)]
    backlog.finish_probe()
    return waited


def test_a_message_after_a_long_silence_is_live():
    backlog = Backlog(0, resumed=False)
    assert not backlog.arrive(3600, qos=1)
    backlog.release(acknowledged=1)
    assert not backlog.arrive(3600.1, qos=1)


def test_steady_traffic_stays_live_though_acknowledgements_never_pause():
    backlog = Backlog(0, resumed=False)
    for _ in range(10):
        backlog.arrive(0, qos=1)
    backlog.release(acknowledged=10)
    for now_s in range(100):
        assert probe(backlog, now_s, 3) == [False] * 3
        backlog.release(acknowledged=3)


@pytest.mark.parametrize("window", [1, 20, 1000])
def test_a_resumed_queue_has_waited_for_as_long_as_it_fills_the_window(window):
    backlog = Backlog(0, resumed=True)
    assert not backlog.start_probe(0.5)
    for now_s in range(1, 30):
        assert probe(backlog, now_s, window) == [True] * window
        backlog.release(acknowledged=window)
    probe(backlog, 30, 0)
    assert not backlog.arrive(31, qos=1)


def test_what_lay_unread_during_a_pause_has_waited():
    backlog = Backlog(0, resumed=False)
    backlog.release()
    assert backlog.arrive(60, qos=0)
    probe(backlog, 60, 0)
    assert not backlog.arrive(61, qos=0)
