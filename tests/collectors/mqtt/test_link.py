import pytest
from pydantic import ValidationError

from heatbound_collectors.mqtt.link import MqttLink

LINK = {"url": "mqtt://127.0.0.1:1883", "topic": "wmbusmeters/00412345"}


def mapped(**fields):
    return {"format": "json", "fields": fields}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"url": "mqtt://user:hunter2@host"}, "no user name or password in the URL"),
        ({"url": "mqtt://host?password=hunter2"}, "expected mqtt://"),
        ({"url": "http://host"}, "expected mqtt://"),
        ({"url": "mqtt://host:99999"}, "out of range"),
        ({"url": "mqtt://host:0"}, "expected mqtt://"),
        ({"password": "hunter2"}, "nearest known is password_env"),
        ({"username": "u", "password_env": "HEATBOUND_DATABASE_URL"}, "HEATBOUND_MQTT_"),
        ({"password_env": "HEATBOUND_MQTT_A"}, "needs a username"),
        ({"ca_file": "ca.pem"}, "need mqtts://"),
        ({"url": "mqtts://host", "key_file": "key.pem"}, "needs a cert_file"),
        ({"topic": "a/#/b"}, "whole level"),
        ({"topic": "a+"}, "whole level"),
        ({"topic": "a\x00"}, "printable"),
        ({"topic": "$share/group"}, "GROUP/TOPIC"),
        ({"format": "xml"}, "wmbusmeters"),
        ({"format": "tasmota"}, "needs fields"),
        ({"format": "wirenboard"}, "/devices/DEVICE/#"),
        ({"fields": {"heat_total_gj": "a"}}, "takes none"),
        ({"timezone": "Mars/Olympus"}, "time zone"),
        ({"resolution": {"heat": 1}}, "not a measured field"),
        (mapped(heat="a"), "not a field"),
        (mapped(time="a"), "at least one measured"),
        (mapped(heat_total_gj={"path": "a", "unit": "therm"}), 'unknown unit "therm"'),
        (mapped(heat_total_gj={"path": "a", "unit": "mWh"}), 'unknown unit "mWh"'),
        (mapped(heat_total_gj={"path": "a", "gauge": True}), "only a pressure"),
    ],
)
def test_a_bad_link_is_refused_with_its_cause(change, cause):
    with pytest.raises(ValidationError) as caught:
        MqttLink.model_validate(LINK | change)
    [message] = [error["msg"] for error in caught.value.errors()]
    assert cause in message
    assert "hunter2" not in message


def test_a_link_survives_export():
    link = MqttLink.model_validate(LINK | mapped(heat_total_gj={"path": "e", "unit": "kWh"}))
    assert MqttLink.model_validate(link.model_dump(mode="json")) == link
    assert MqttLink.model_validate(LINK).format == "heatbound"
    assert MqttLink(url="mqtts://[::1]", topic="a").address == ("::1", 8883)
