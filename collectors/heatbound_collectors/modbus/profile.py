"""What a device profile may say. docs/modbus.md explains each key."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, NaiveDatetime, model_validator

from heatbound_collectors.config import Config, key_error
from heatbound_collectors.modbus.measures import LIVE_FIELDS, RECORD_FIELDS
from heatbound_collectors.reading import PIPES, Pipe
from heatbound_collectors.units import units_of

Framing = Literal["tcp", "rtu", "ascii"]
Baud = Literal[1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200]
Parity = Literal["none", "even", "odd"]
Function = Literal[3, 4, 72]
Sensor = Literal["flow", "temp", "pressure"]
Address = Annotated[int, Field(strict=True, ge=0, le=0xFFFF)]
Number = Annotated[int, Field(strict=True, ge=1, le=64)]
IntegerType = Literal["u8", "u16", "s16", "u32", "s32", "u56", "u64", "s64"]
NumberType = IntegerType | Literal["f32", "f64", "u32+f32", "s32+f32"]
ClockType = Literal["seconds-since-1970", "bcd-ms-dh-ym", "bytes-md-hy-sm"]


def _expand_input(value: object) -> object:
    return dict.fromkeys(("flow", "temp", "pressure"), value) if isinstance(value, int) else value


def _from_hex(value: object) -> object:
    return bytes.fromhex(value) if isinstance(value, str) else value


PipeNumbers = dict[Number, dict[Pipe, Number]]
InputNumbers = dict[
    Number, dict[Pipe, Annotated[dict[Sensor, Number], BeforeValidator(_expand_input)]]
]
Frame = Annotated[bytes, BeforeValidator(_from_hex)]


class Place(Config):
    """A wire address, or a byte offset in a record, and its step to the next system or pipe."""

    at: Address
    function: Function | None = None
    per_system: Address = 0
    per_pipe: Address = 0
    per_input: Address = 0
    count: Number | None = None  # of the inputs, or else of the systems, that have this value


class UnitCode(Config):
    at: Address
    codes: dict[int, str]


class Exponent(Config):
    at: Address
    plus: Annotated[int, Field(ge=-12, le=12)] = 0
    highest: Annotated[int, Field(ge=0, le=12)]


class Quantity(Place):
    type: NumberType
    unit: str | None = None
    unit_from: UnitCode | None = None
    scale: Annotated[Decimal, Field(gt=0, le=10**9)] = Decimal(1)
    exponent_from: Exponent | None = None
    missing: list[float] = Field(default_factory=list)
    valid_at: Address | None = None
    sum_of: Number = 1
    total: bool = False
    wraps_at: Annotated[int, Field(gt=0)] | None = None


class Flags(Place):
    name: str
    type: IntegerType = "u16"
    bits: dict[Annotated[int, Field(ge=0, le=63)], str] | None = None
    unit: str | None = None


class Serial(Place):
    type: IntegerType


class DeviceClock(Place):
    type: ClockType


class Status(Config):
    """The bits of a record's status byte that say whether it can be used."""

    at: Address
    empty: Address = 0
    damaged: Address = 0
    reset: Address = 0


class Layout(Config):
    values: dict[str, Quantity]
    faults: list[Flags] = Field(default_factory=list)

    def check(self, known: list[str]) -> None:
        for name, quantity in self.values.items():
            field = name.replace("PIPE_", "supply_")
            if field not in known:
                raise ValueError(f"{name} is not one of the fields {', '.join(known)}")
            if name.startswith("PIPE_") != bool(quantity.per_pipe or quantity.per_input):
                raise ValueError(f"{name}: per_pipe or per_input goes with a name in PIPE_")
            if (quantity.unit is None) == (quantity.unit_from is None):
                raise ValueError(f"{name}: give either unit or unit_from")
            for unit in (
                quantity.unit_from.codes.values() if quantity.unit_from else [quantity.unit]
            ):
                if unit not in units_of(field):
                    raise ValueError(f"{name}: {unit} is not one of {', '.join(units_of(field))}")


class RecordLayout(Layout):
    size: Annotated[int, Field(ge=4, le=250)]
    status: Status | None = None


class Archive(Config):
    at: Address  # the archive's index, or the record's first register
    per_system: Address = 0
    depth_hours: Annotated[int, Field(gt=0)] | None = None
    layouts: Annotated[list[RecordLayout], Field(min_length=1)]


class Exchange(Config):
    """RTU requests and replies of unit 1, and the fields that they must give."""

    origin: str
    system: Number = 1
    hour: NaiveDatetime | None = None
    frames: Annotated[list[tuple[Frame, Frame]], Field(min_length=1)]
    expected: Annotated[dict[str, float | str | list[str]], Field(min_length=1)]


class Profile(Config):
    title: str
    evidence: Literal["vendor", "drivers", "one-driver", "transcription", "tested"]
    sources: Annotated[list[str], Field(min_length=1)]
    unconfirmed: list[str] = Field(default_factory=list)

    dialogue: Literal["registers", "vzlet", "tv7", "vkt7"] = "registers"
    framing: Literal["rtu", "ascii"] = "rtu"
    baud: Baud = 9600
    parity: Parity = "none"
    stop_bits: Literal[1, 2] = 1

    systems: Number = 1
    pipes_per_system: Number = len(PIPES)
    pipes: PipeNumbers = Field(default_factory=dict)
    inputs: InputNumbers = Field(default_factory=dict)
    pressure: Literal["gauge", "absolute"] | None = None
    hour_label: Literal["start", "end"] | None = None

    function: Function | None = None
    word_order: Literal["high-first", "low-first"] | None = None
    blocks: list[tuple[Address, Address]] = Field(default_factory=list)
    serial: Serial | None = None
    clock: DeviceClock | None = None
    live: Layout = Layout(values={})
    archive: Archive | None = None
    exchanges: Annotated[list[Exchange], Field(min_length=1)]

    @property
    def has_archive(self) -> bool:
        return self.dialogue != "registers"

    @property
    def layouts(self) -> list[Layout]:
        return [self.live, *(self.archive.layouts if self.archive else [])]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for layout in self.layouts:
            layout.check(LIVE_FIELDS if layout is self.live else RECORD_FIELDS)
        names = [name for layout in self.layouts for name in layout.values]
        if self.dialogue == "vkt7" or any(name.endswith("_mpa") for name in names):
            self._require("pressure")
        if self.dialogue != "vkt7":
            self._require("function", "word_order")
            if not self.live.values:
                raise key_error("live", "live needs at least one value")
        if self.dialogue in ("vzlet", "tv7"):
            self._require("clock", "archive")
        elif self.archive:
            raise key_error("archive", "an archive needs the dialogue vzlet or tv7")
        return self

    def _require(self, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is None:
                raise key_error(key, f"{key} is needed, and has no default")
