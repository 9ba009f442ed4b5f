"""The settings that the forms show. A field's name is its key in a site file."""

from dataclasses import dataclass
from typing import Literal, get_args

from heatbound.metrology.instruments import MeterClass
from heatbound.web.wording import N_
from heatbound_collectors.mbus.link import MbusLine
from heatbound_collectors.modbus.profile import Baud

Kind = Literal["text", "number", "whole", "choice", "moment", "dates"]


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    kind: Kind = "number"
    default: str = ""  # what holds if it is left empty: a figure, a choice's value or a message
    hint: str = ""
    choices: tuple[tuple[str, str], ...] = ()
    is_required: bool = False


def _text(
    key: str, label: str, default: str = "", hint: str = "", *, needed: bool = False
) -> Field:
    return Field(key, label, "text", default, hint, is_required=needed)


def _choice(key: str, label: str, choices: dict[str, str], default: str = "") -> Field:
    return Field(key, label, "choice", default, choices=tuple(choices.items()))


def _as_they_are(values: tuple[object, ...]) -> dict[str, str]:
    return {str(value): str(value) for value in values}


_ID_HINT = N_("Letters, digits, “-”, “_” and “.”. It cannot be changed later.")
_BY_CLASS, _BY_PROFILE, _NONE = N_("by the class"), N_("by the profile"), N_("none")

STATION_ID = _text("id", N_("Station id"), hint=_ID_HINT, needed=True)
STATION = (
    _text("name", N_("Name"), hint=N_("Such as its address.")),
    _text("timezone", N_("Time zone"), hint=N_("Its days and months follow it."), needed=True),
    _text("source", N_("Heat source"), _NONE, N_("The id of the plant that feeds it.")),
)

CIRCUIT_ID = _text("id", N_("Circuit id"), hint=_ID_HINT, needed=True)
SCHEME = Field(
    "scheme",
    N_("Scheme"),
    "choice",
    choices=(
        ("closed", N_("Closed")),
        ("open-two-meters", N_("Open, two flow meters")),
        ("open-three-meters", N_("Open, three flow meters")),
        ("single-pipe", N_("Single pipe")),
    ),
    is_required=True,
)
PASSPORT = _choice("instruments.passport", N_("Passport"), {}, N_("none: by class and size"))
RATING = (
    _choice("instruments.meter_class", N_("Class"), _as_they_are(get_args(MeterClass))),
    Field(
        "instruments.flow_upper_m3h",
        N_("Rated flow, m³/h"),
        hint=N_("Gmax for classes A to C; qp for classes 1 to 3."),
    ),
)
METHOD = (
    _choice(
        "medium",
        N_("Medium"),
        {
            "water": N_("Water"),
            "steam": N_("Superheated steam"),
            "saturated-steam": N_("Saturated steam"),
        },
        "water",
    ),
    _choice("duty", N_("Duty"), {"heating": N_("Heating"), "cooling": N_("Cooling")}, "heating"),
    _choice(
        "method",
        N_("Method for the error"),
        {
            "gost-8.728": N_("GOST R 8.728"),
            "en-1434": "EN 1434",
            "mi-2553": N_("MI 2553"),
            "mi-2553-max": N_("MI 2553, worst case"),
            "gum": "GUM",
        },
        N_("by the class and medium"),
    ),
    _choice(
        "flow_meter",
        N_("Billing flow meter"),
        {"supply": N_("In the supply"), "return": N_("In the return")},
        "supply",
    ),
    _choice(
        "draw_pipes",
        N_("Third flow meter"),
        {
            "hot_water": N_("Hot water"),
            "makeup": N_("Make-up"),
            "hot_water makeup": N_("Hot water and make-up"),
        },
        "hot_water",
    ),
    _choice(
        "basis",
        N_("Heat that is served"),
        {"auto": N_("Automatic"), "recomputed": N_("Recomputed"), "meter": N_("The meter’s own")},
        "auto",
    ),
    _choice(
        "properties",
        N_("Properties of water and steam"),
        {"iapws-if97": "IAPWS-IF97", "mi": N_("MI 2412 and MI 2451")},
        "iapws-if97",
    ),
    Field("imbalance_tolerance_percent", N_("Imbalance tolerance, %"), default=N_("by the meters")),
    Field("dryness", N_("Dryness of saturated steam"), default="1"),
    _choice(
        "condensate",
        N_("Condensate return"),
        {"intermittent": N_("Metered only while it flows")},
        N_("metered all the time"),
    ),
)
CONDITIONS = (
    _choice("cold_water", N_("Cold water"), {"null": N_("Left out")}, N_("taken into account")),
    Field("cold_water.temp_c", N_("Cold water, °C"), default="5"),
    Field("cold_water.pressure_mpa", N_("Cold water, MPa abs"), default="1.6"),
    Field("cold_water.limit_k", N_("Cold water’s limit, K"), default=N_("the sensors’")),
    Field("contract_pressure_mpa.supply", N_("Contract pressure, supply, MPa abs"), default=_NONE),
    Field("contract_pressure_mpa.return", N_("Contract pressure, return, MPa abs"), default=_NONE),
)
_FLOW_HINT = N_("The limit is a + b·Gmax/G.")
_TEMPERATURE_HINT, _PAIR_HINT = N_("The limit is a + b·t."), N_("The limit is a + b·Δt.")
LIMITS = tuple(
    Field(f"instruments.{key}", label, default=default, hint=hint)
    for key, label, default, hint in (
        ("flow.percent", N_("Flow limit a, %"), _BY_CLASS, _FLOW_HINT),
        ("flow.low_flow_percent", N_("Flow limit b, %"), "", N_("Empty beside an a, it is 0.")),
        ("flow.cap_percent", N_("Flow limit at most, %"), "", ""),
        ("flow_lower_m3h", N_("Lowest flow, m³/h"), N_("rated flow / 50"), ""),
        ("flow_max_m3h", N_("Highest flow, m³/h"), _BY_CLASS, ""),
        ("flow_difference.percent", N_("Matched flow meters, % of ΔM"), _NONE, ""),
        ("temperature.kelvin", N_("Temperature limit a, K"), "0.6", _TEMPERATURE_HINT),
        ("temperature.per_degree", N_("Temperature limit b"), "0.004", ""),
        ("pressure.percent", N_("Pressure limit, %"), "2", ""),
        ("delta_t.kelvin", N_("Matched pair a, K"), _NONE, _PAIR_HINT),
        ("delta_t.per_degree", N_("Matched pair b"), _NONE, ""),
        ("calculator_percent", N_("Calculator’s limit, %"), _NONE, ""),
        ("delta_t_min_k", N_("Lowest Δt, K"), "3", ""),
        ("delta_t_max_k", N_("Highest Δt, K"), _NONE, ""),
        ("dryness_limit", N_("Dryness limit"), "0.03", ""),
        ("temp_min_c", N_("Lowest temperature, °C"), "0", ""),
        ("temp_max_c", N_("Highest temperature, °C"), N_("150; for steam, 600"), ""),
    )
)
CIRCUIT = (SCHEME, PASSPORT, *RATING, *METHOD, *CONDITIONS, *LIMITS)

METER_ID = _text("id", N_("Serial number"), hint=N_("As the meter itself gives it."), needed=True)
METER_CIRCUIT = _text("circuit", N_("Circuit"), needed=True)
FURTHER_SYSTEMS = (2, 3, 4)
EVERY = _text("every", N_("Read every"), "15m", N_("Such as 30s, 15m, 1h or 1d."))
SERVICE = (
    Field(
        "verified", N_("Verified on"), "dates", hint=N_("Such as 2024-06-30. Part several by “;”.")
    ),
    Field("verification_interval_years", N_("Verification interval, years"), "whole", "4"),
    Field("from", N_("In service from"), "moment"),
    Field("until", N_("In service until"), "moment"),
)
_MBUS_BAUDS = get_args(MbusLine.model_fields["baud"].annotation)
_BUS_HINT = N_("tcp://HOST:PORT, or serial:///dev/ttyUSB0")
_PRIMARY, _BAUD, _TIMEOUT = N_("Primary address"), N_("Baud rate"), N_("Timeout, s")
_CLOCK = N_("The meter’s time zone"), N_("the station’s")
# For each protocol: what must be said, and the rest.
LINKS = {
    "mbus": (
        (
            _text("mbus.url", N_("Gateway or port"), hint=_BUS_HINT, needed=True),
            Field("mbus.address", _PRIMARY, "whole", hint=N_("0 to 250.")),
            _text("mbus.secondary", N_("Or secondary address"), hint=N_("The id’s 8 digits.")),
        ),
        (
            _choice("mbus.baud", _BAUD, _as_they_are(_MBUS_BAUDS), "2400"),
            Field("mbus.timeout_s", _TIMEOUT, default=N_("by the baud rate")),
            _text("mbus.min_interval", N_("Least time between readouts"), _NONE),
        ),
    ),
    "modbus": (
        (
            _text("modbus.url", N_("Gateway or port"), hint=_BUS_HINT, needed=True),
            Field("modbus.profile", N_("Device"), "choice", is_required=True),
            Field("modbus.unit", N_("Unit address"), "whole", "1"),
        ),
        (
            _choice(
                "modbus.framing",
                N_("Framing"),
                {"tcp": "Modbus TCP", "rtu": "RTU", "ascii": "ASCII"},
                N_("by the link"),
            ),
            _choice("modbus.baud", _BAUD, _as_they_are(get_args(Baud)), _BY_PROFILE),
            _choice(
                "modbus.parity",
                N_("Parity"),
                {"none": N_("No parity"), "even": N_("Even"), "odd": N_("Odd")},
                _BY_PROFILE,
            ),
            Field("modbus.timeout_s", _TIMEOUT, default="3"),
            _text("modbus.history", N_("Archive to fetch at first"), "7d"),
            _text("modbus.timezone", *_CLOCK),
        ),
    ),
    "mqtt": (
        (
            _text("mqtt.url", N_("Broker"), hint="mqtt://HOST:1883, mqtts://HOST", needed=True),
            _text("mqtt.topic", N_("Topic"), needed=True),
            _choice(
                "mqtt.format",
                N_("Message format"),
                {
                    "heatbound": "Heatbound",
                    "json": "JSON",
                    "wmbusmeters": "wmbusmeters",
                    "chirpstack": "ChirpStack",
                    "things-stack": "The Things Stack",
                    "wirenboard": "Wiren Board",
                    "tasmota": "Tasmota",
                    "mbus": "M-Bus",
                },
                "heatbound",
            ),
        ),
        (
            _text("mqtt.device", N_("Sender’s name"), N_("the serial number")),
            _text("mqtt.username", N_("User at the broker"), _NONE),
            _text(
                "mqtt.password_env",
                N_("Password’s variable"),
                _NONE,
                N_("A variable of the server, named HEATBOUND_MQTT_…"),
            ),
            _text("mqtt.timezone", *_CLOCK),
        ),
    ),
}
LINK = _choice("link", N_("Link"), {"mbus": "M-Bus", "modbus": "Modbus", "mqtt": "MQTT"})
LINK_FIELDS = {name: (*first, *rest) for name, (first, rest) in LINKS.items()}
METER = (METER_CIRCUIT, EVERY, *SERVICE, *(f for own in LINK_FIELDS.values() for f in own))

BY_KEY = {field.key: field for field in (*STATION, *CIRCUIT, *METER)}
