import json

import pytest

from heatbound_collectors.mbus.decode import MbusError, decode
from heatbound_collectors.mqtt.simulator import render
from tests.collectors.mqtt.support import NOW, ZONE, Offline, meter

[(_, FRAME)] = render("mbus", "00412345", {"heat_total_gj": 9.0}, ZONE)


def samples(corpus, name):
    return map(json.loads, (corpus / "mbus" / name).read_text().splitlines())


def gateway(id="00412345", topic="mbus/#"):
    return Offline(meter(id, topic=topic, format="mbus"))


def test_a_frame_is_routed_by_its_id_and_stamped_only_when_live():
    spaced = bytes.fromhex(FRAME.decode()).hex(" ").upper() + "\n"
    offline = gateway().send("mbus/x", spaced).send("mbus/x", FRAME, queued=True)
    assert [(r.time, r.heat_total_gj) for r in offline.readings] == [(NOW, 9.0)]
    assert "queued" in offline.causes[0]
    assert gateway("1").send("mbus/x", FRAME).strangers == ["00412345"]


@pytest.mark.parametrize(
    ("payload", "cause"), [(FRAME[:-4] + b"0016", "checksum"), (b"\x68\xff", "hexadecimal")]
)
def test_a_damaged_frame_is_refused(payload, cause):
    offline = gateway(topic="mbus").send("mbus", payload)
    assert cause in offline.causes[0]
    assert offline.errors == offline.causes


@pytest.mark.parametrize("name", ["wired-frames.jsonl", "wireless-telegrams.jsonl"])
def test_real_frames_give_the_decoders_heat_or_a_cause(corpus, name):
    read = 0
    for sample in samples(corpus, name):
        try:
            telegram = decode(bytes.fromhex(sample["hex"]))
        except MbusError:
            assert gateway(topic="mbus").send("mbus", sample["hex"]).causes
            continue
        offline = gateway(telegram.id or "1", "mbus").send("mbus", sample["hex"])
        if "heat_total_gj" in telegram.fields:
            assert offline.heats == [telegram.fields["heat_total_gj"]], sample["name"]
            read += 1
        else:
            assert offline.heats == [None] or offline.causes
    assert read > 10


def test_an_encrypted_telegram_is_a_strangers_or_asks_for_its_key(corpus, monkeypatch):
    locked = [s for s in samples(corpus, "wireless-telegrams.jsonl") if s["payload"] == "encrypted"]
    assert locked
    for sample in locked:
        neighbour = gateway("1").send("mbus/x", sample["hex"])
        assert (neighbour.strangers, neighbour.messages) == ([sample["id"]], [])
        variable = f"HEATBOUND_MBUS_KEY_{sample['id']}"
        assert variable in gateway(sample["id"]).send("mbus/x", sample["hex"]).errors[0]
        with monkeypatch.context() as patch:
            patch.setenv(variable, sample["key"])
            offline = gateway(sample["id"]).send("mbus/x", sample["hex"])
        assert offline.messages
        assert not any("key" in cause for cause in offline.causes)
