"""The record layer (EN 13757-3): DIF, DIFEs, VIF, VIFEs and data, over and over."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from heatbound_collectors.mbus.errors import MbusError
from heatbound_collectors.mbus.values import VARIABLE, Value, read_value
from heatbound_collectors.mbus.vif import PLAIN_TEXT, Meaning, meaning_of

Function = Literal["instantaneous", "maximum", "minimum", "error"]
_FUNCTIONS: tuple[Function, ...] = ("instantaneous", "maximum", "minimum", "error")
_SIZES = (0, 1, 2, 3, 4, 4, 6, 8, 0, 1, 2, 3, 4, 0, 6)
_LAST, MORE_FOLLOW, _FILLER = 0x0F, 0x1F, 0x2F
_MOST_EXTENSIONS = 10


class DataRecord(Struct, frozen=True, gc=False):
    quantity: str
    value: Value
    unit: str = ""
    step: Decimal | None = None  # the worth of the last digit
    qualifiers: tuple[str, ...] = ()
    function: Function = "instantaneous"
    storage: int = 0
    tariff: int = 0
    subunit: int = 0
    dib: bytes = b""
    vib: bytes = b""
    data: bytes = b""


def read_records(layer: bytes, *, high_byte_first: bool = False) -> list[DataRecord]:
    """Every record. What follows DIF 0F or 1F is a last record, of manufacturer data."""
    records: list[DataRecord] = []
    start = 0
    while start < len(layer):
        dif = layer[start]
        if dif == _FILLER:
            start += 1
            continue
        if dif in (_LAST, MORE_FOLLOW):
            rest = layer[start + 1 :]
            records.append(
                DataRecord("manufacturer data", rest.hex().upper(), dib=bytes([dif]), data=rest)
            )
            break
        try:
            if dif & 0x0F == 0x0F:
                raise MbusError(f"DIF {dif:02X} is reserved")
            vib_start = _end_of_chain(layer, start + 1, dif)
            data_start = _end_of_vib(layer, vib_start)
            end = data_start + _data_size(dif, layer, data_start)
            if end > len(layer):
                raise IndexError
        except IndexError:
            raise MbusError(f"record {len(records) + 1} is cut short") from None
        except MbusError as error:
            raise MbusError(f"record {len(records) + 1}: {error}") from None
        vib, data = layer[vib_start:data_start], layer[data_start:end]
        if high_byte_first:
            data = data[:1] + data[:0:-1] if dif & 0x0F == VARIABLE else data[::-1]
        records.append(make_record(layer[start:vib_start], vib, data, meaning_of(vib)))
        start = end
    return records


def make_record(dib: bytes, vib: bytes, data: bytes, meaning: Meaning) -> DataRecord:
    dif = dib[0]
    storage, tariff, subunit = dif >> 6 & 1, 0, 0
    for position, dife in enumerate(dib[1:]):
        storage |= (dife & 0x0F) << 1 + 4 * position
        tariff |= (dife >> 4 & 3) << 2 * position
        subunit |= (dife >> 6 & 1) << position
    value, step = read_value(dif & 0x0F, data, meaning)
    return DataRecord(
        meaning.quantity,
        value,
        meaning.unit,
        step,
        meaning.qualifiers,
        _FUNCTIONS[dif >> 4 & 3],
        storage,
        tariff,
        subunit,
        dib,
        vib,
        data,
    )


def join_records(headers: Iterable[bytes], values: bytes) -> bytes:
    """A record layer from the bare values of a compact frame and the headers that they lack."""
    layer, start = b"", 0
    for header in headers:
        if header[0] in (_LAST, MORE_FOLLOW):
            layer += header
            break
        if start >= len(values):
            break
        end = start + _data_size(header[0], values, start)
        layer, start = layer + header + values[start:end], end
    return layer + values[start:]


def _end_of_chain(layer: bytes, position: int, previous: int) -> int:
    limit = position + _MOST_EXTENSIONS
    while previous & 0x80:
        if position == limit:
            raise MbusError(f"more than {_MOST_EXTENSIONS} extension bytes")
        previous = layer[position]
        position += 1
    return position


def _end_of_vib(layer: bytes, start: int) -> int:
    vif = layer[start]
    text_size = 1 + layer[start + 1] if vif & 0x7F == PLAIN_TEXT else 0
    return _end_of_chain(layer, start + 1 + text_size, vif)


def _data_size(dif: int, layer: bytes, start: int) -> int:
    if dif & 0x0F != VARIABLE:
        return _SIZES[dif & 0x0F]
    code = layer[start]
    if code < 0xC0:
        return 1 + code
    if code < 0xF0:
        return 1 + (code & 0x0F)
    if code > 0xF6:
        raise MbusError(f"the length code {code:02X} is reserved")
    return 1 + (16, 20, 24, 28, 32, 48, 64)[code - 0xF0]
