"""`heatbound mbus`: find, read and decode M-Bus meters without a site file."""

import json
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from heatbound.cli.options import AsJson
from heatbound.cli.output import printable_line
from heatbound.errors import HeatboundError, InputError

if TYPE_CHECKING:
    from heatbound_collectors.mbus.decode import Telegram
    from heatbound_collectors.mbus.master import Exchange
    from heatbound_collectors.mbus.records import DataRecord
    from heatbound_collectors.mbus.scan import Finding

app = typer.Typer(help="Find, read and decode M-Bus meters.", no_args_is_help=True)

Url = Annotated[str, typer.Argument(help="tcp://HOST:PORT or serial:///dev/ttyUSB0")]
Baud = Annotated[int, typer.Option(help="The speed of the bus.")]
Timeout = Annotated[float | None, typer.Option(help="Seconds to wait for an answer to begin.")]
Retries = Annotated[int, typer.Option(help="Repeats after silence or a damaged answer.")]
Timezone = Annotated[str, typer.Option(help="The zone of the meter's clock.")]


@app.command()
def decode(
    frame: Annotated[list[str], typer.Argument(metavar="HEX", help="The bytes; spaces may stay.")],
    full_frame: Annotated[
        str | None, typer.Option(metavar="HEX", help="For a compact frame: the meter's full one.")
    ] = None,
    timezone: Timezone = "UTC",
    as_json: AsJson = False,
) -> None:
    """Decode a wired frame or a wireless telegram. AES keys come from HEATBOUND_MBUS_KEY_<id>."""
    from heatbound_collectors.mbus import decode as decoder

    try:
        if full_frame:
            decoder.decode(_from_hex(full_frame))
        telegram = decoder.decode(_from_hex("".join(frame)), zone=_zone(timezone))
    except decoder.MbusError as error:
        raise InputError(str(error)) from None
    _show(telegram, telegram.records, telegram.fields, as_json)


@app.command()
def read(
    url: Url,
    address: Annotated[int | None, typer.Option(help="The primary address.")] = None,
    secondary: Annotated[str | None, typer.Option(help="The secondary address.")] = None,
    reset_subcode: Annotated[int | None, typer.Option(help="Reset the application first.")] = None,
    max_telegrams: Annotated[int, typer.Option(help="The most telegrams to ask for.")] = 8,
    baud: Baud = 2400,
    timeout: Timeout = None,
    retries: Retries = 2,
    timezone: Timezone = "UTC",
    as_json: AsJson = False,
) -> None:
    """Read one meter, and show its records and the reading that they give."""
    from heatbound_collectors.mbus.link import MbusLink
    from heatbound_collectors.mbus.master import MeterReader

    zone = _zone(timezone)
    line = {"url": url, "baud": baud, "timeout_s": timeout, "retries": retries}
    meter = {"address": address, "secondary": secondary, "reset_subcode": reset_subcode}
    with _line() as exchange:
        link = MbusLink.model_validate({**line, **meter, "max_telegrams": max_telegrams})
        readout = MeterReader(exchange, link).read(lambda: datetime.now(UTC), everything=True)
    fields = {"time": readout.received, **readout.fields(zone)}
    _show(readout.telegrams[0], readout.records, fields, as_json)
    if readout.cut_short_by:
        raise HeatboundError(f"telegram {len(readout.telegrams) + 1}: {readout.cut_short_by}")


@app.command()
def scan(
    url: Url,
    secondary: Annotated[
        bool, typer.Option("--secondary", help="Search by serial number, not primary address.")
    ] = False,
    first: Annotated[int, typer.Option(min=0, max=250, help="The first primary address.")] = 0,
    last: Annotated[int, typer.Option(min=0, max=250, help="The last primary address.")] = 250,
    baud: Baud = 2400,
    timeout: Timeout = None,
    retries: Retries = 0,
    as_json: AsJson = False,
) -> None:
    """List the meters on a bus, each as soon as it is found."""
    from heatbound_collectors.mbus.link import MbusLine
    from heatbound_collectors.mbus.master import Master
    from heatbound_collectors.mbus.scan import scan_primary, scan_secondary

    if first > last:
        raise InputError("--first must not be above --last")
    line = {"url": url, "baud": baud, "timeout_s": timeout, "retries": retries}
    rows = []
    with _line() as exchange:
        master = Master(exchange, MbusLine.model_validate(line))
        addresses = _with_progress(range(first, last + 1))
        for finding in scan_secondary(master) if secondary else scan_primary(master, addresses):
            rows.append(_finding_row(finding))
            if not as_json:
                print(*(f"{k} {v}" for k, v in rows[-1].items() if v is not None), sep="  ")
    if as_json:
        print(json.dumps({"meters": rows}, indent=2))
    elif not rows:
        print("No meter answered. Check the wiring and --baud, or allow a longer --timeout.")


@contextmanager
def _line() -> Iterator["Exchange"]:
    from pydantic import ValidationError

    from heatbound_collectors.bus import DeviceError
    from heatbound_collectors.mbus.line import Line

    try:
        with closing(Line()) as line:
            yield line.exchange
    except ValidationError as error:
        problem = error.errors()[0]
        names = [str(name).removesuffix("_s").replace("_", "-") for name in problem["loc"]]
        raise InputError(
            ": ".join([*names, problem["msg"].removeprefix("Value error, ")])
        ) from None
    except DeviceError as error:
        answer = f" (received {error.raw.hex().upper()})" if error.raw else ""
        raise HeatboundError(f"{error}{answer}") from None


def _with_progress(addresses: range) -> Iterator[int]:
    from rich.console import Console
    from rich.progress import track

    # On a terminal, Rich prints what is found above the bar; in a pipe it must not touch it.
    hidden = not (sys.stdout.isatty() and sys.stderr.isatty())
    console = Console(stderr=True)
    yield from track(addresses, "Scanning", console=console, transient=True, disable=hidden)


def _from_hex(text: str) -> bytes:
    digits = "".join(
        text.lower().replace("0x", "").translate(str.maketrans(":,_|-", " " * 5)).split()
    )
    try:
        return bytes.fromhex(digits)
    except ValueError:
        raise InputError("expected pairs of hexadecimal digits, such as 68 1F 1F 68") from None


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown time zone {name!r}; expected one like Europe/Tallinn") from None


def _finding_row(finding: "Finding") -> dict[str, object]:
    meter = None if finding.problem else finding.secondary
    described = meter if meter and meter.medium != 0xFF else None
    return {
        "address": finding.address,
        "id": meter.id if meter else None,
        "manufacturer": described.manufacturer if described else None,
        "medium": f"{described.medium:02X}" if described else None,
        "secondary": str(finding.secondary) if finding.secondary else None,
        "problem": finding.problem,
    }


def _show(
    first: "Telegram", records: list["DataRecord"], fields: dict[str, object], as_json: bool
) -> None:
    if as_json:
        rows = [{name: getattr(row, name) for name in row.__struct_fields__} for row in records]
        names = {"id": first.id, "manufacturer": first.manufacturer}
        print(json.dumps({**names, "records": rows, "reading": fields}, indent=2, default=_plain))
        return
    lines = [f"Meter {first.id or 'unnamed'} {first.manufacturer or ''}", "", "Records"]
    lines += [_record_line(record) for record in records]
    lines += ["", "Reading" if "resolution" in fields else "No current heat or water values"]
    lines += [f"  {name:<30} {value}" for name, value in fields.items() if name != "resolution"]
    for line in lines:
        print(printable_line(line).rstrip())


def _record_line(record: "DataRecord") -> str:
    places = {"storage": record.storage, "tariff": record.tariff, "subunit": record.subunit}
    notes = [f"{name} {number}" for name, number in places.items() if number]
    notes += [record.function] * (record.function != "instantaneous") + list(record.qualifiers)
    value = "no value" if record.value is None else f"{_plain(record.value)} {record.unit}"
    header = (record.dib + record.vib).hex().upper()
    return f"  {header:<10} {record.quantity:<24} {value:<22} {', '.join(notes)}"


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return value.hex().upper() if isinstance(value, bytes) else value
