import pytest

from tests.collectors.mqtt.support import NOW, Offline, meter

DEVICE = "/devices/pulsar-heat_1234567"
ENERGY = f"{DEVICE}/controls/Heat energy"


def board(topic=f"{DEVICE}/#", **link):
    offline = Offline(meter("1234567", topic=topic, format="wirenboard", **link))
    return offline.send(f"{ENERGY}/meta", {"type": "heat_energy", "readonly": True}, retained=True)


@pytest.mark.parametrize(
    "link", [{}, {"topic": ENERGY}, {"topic": "/devices/+/#", "device": "pulsar-heat_1234567"}]
)
def test_a_live_value_takes_the_unit_of_its_type(link):
    offline = board(**link).send(ENERGY, "41.4542").send(f"{DEVICE}/controls/Other", "5")
    assert offline.heats == [pytest.approx(41.4542 * 4.1868)]
    assert (offline.readings[0].time, offline.causes, offline.strangers) == (NOW, [], [])


def test_units_outrank_the_type_and_are_never_guessed():
    offline = board(fields={"heat_total_gj": "Heat energy", "volume_total_m3": "V"})
    offline.send(f"{ENERGY}/meta", {"type": "value", "units": "MWh"}).send(ENERGY, "2")
    offline.send(f"{DEVICE}/controls/V", "7")
    offline.send(f"{DEVICE}/controls/V/meta/type", "water_consumption")
    offline.send(f"{DEVICE}/controls/V", "8")
    assert [(r.heat_total_gj, r.volume_total_m3) for r in offline.readings] == [
        (7.2, None),
        (None, 8),
    ]
    assert offline.causes == ["the meta of V gives no unit; name one in fields"]


def test_a_retained_value_is_never_stamped():
    offline = board().send(ENERGY, "41.4542", retained=True)
    assert offline.causes == ["a retained message with no time of its own cannot be placed"]
    assert not offline.readings


@pytest.mark.parametrize("owner", [DEVICE, ENERGY])
def test_a_value_is_stale_while_its_read_error_stands(owner):
    offline = board().send(f"{owner}/meta/error", "rp", retained=True)
    assert offline.errors == ["the controller cannot read the meter"]
    offline.send(ENERGY, "1").send(f"{owner}/meta/error", "").send(ENERGY, "10")
    offline.send(f"{owner}/meta/error", "p").send(ENERGY, "100")
    assert offline.heats == [41.868, 418.68]
    assert "stale" in offline.causes[0]
    assert offline.contacts[-1].error is None
