"""`heatbound modbus`: commissioning a Modbus device."""

import json
import struct
from typing import TYPE_CHECKING, Annotated

import typer

from heatbound.cli.options import AsJson
from heatbound.cli.output import printable_line
from heatbound.errors import HeatboundError, InputError

if TYPE_CHECKING:
    from heatbound_collectors.modbus.link import ModbusLink
    from heatbound_collectors.modbus.survey import Survey

app = typer.Typer(help="Read a Modbus device, and list the device profiles.", no_args_is_help=True)


@app.command()
def read(
    url: Annotated[str, typer.Argument(help="tcp://HOST:PORT or serial:///dev/ttyUSB0")],
    profile: Annotated[str, typer.Option(help="See `heatbound modbus profiles`.")],
    unit: Annotated[int, typer.Option(help="The device's address.")] = 1,
    framing: Annotated[str | None, typer.Option(help="tcp, rtu or ascii.")] = None,
    baud: Annotated[int | None, typer.Option(help="Default: the profile's.")] = None,
    system: Annotated[list[int] | None, typer.Option(help="A heat system; repeatable.")] = None,
    hours: Annotated[int, typer.Option(min=0, max=1500, help="Archive records to show.")] = 0,
    registers: Annotated[
        str | None, typer.Option(metavar="FUNCTION:FIRST:COUNT", help="Show these, undecoded.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other key of the link; repeatable."),
    ] = None,
    frames: Annotated[bool, typer.Option("--frames", help="Add a test exchange's frames.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show raw registers beside decoded values, to compare with the display. Stores nothing."""
    from heatbound_collectors.bus import DeviceError
    from heatbound_collectors.modbus.survey import survey

    given = {"url": url, "profile": profile, "unit": unit, "framing": framing, "baud": baud}
    link = _link(given, settings or [])
    if hours and not link.device().has_archive:
        raise InputError(f"{profile} has no hourly archive")
    try:
        if registers:
            _show_registers(link, registers, as_json)
            return
        found = survey(link, sorted(set(system or [1])), hours)
    except DeviceError as error:
        answer = f"; it sent {error.raw[:300].hex(' ')}" if error.raw else ""
        raise HeatboundError(f"{link.place}: {error}{answer}") from None
    if as_json:
        typer.echo(json.dumps(_document(found), ensure_ascii=False, indent=2))
        return
    _show(found, gauge=link.device().pressure == "gauge")
    if frames:
        typer.echo("\nframes:")
        for request, reply in found.frames:
            typer.echo(f'  - - "{request.hex(" ")}"\n    - "{reply.hex(" ")}"')


@app.command()
def profiles(
    name: Annotated[str | None, typer.Argument(help="Print this one's file, to copy.")] = None,
) -> None:
    """List the profiles, with those in HEATBOUND_PROFILES, and replay their test exchanges."""
    from heatbound_collectors.modbus.catalogue import ProfileError, load_profile, profile_files
    from heatbound_collectors.modbus.replay import replay

    try:
        files = profile_files()
        if name:
            load_profile(name)
            typer.echo(files[name].read_text(encoding="utf-8"), nl=False)
            return
    except ProfileError as error:
        raise InputError(str(error)) from None
    rows, faults = [["profile", "evidence", "archive", "test", "device"]], []
    for known, path in sorted(files.items()):
        try:
            profile = load_profile(known)
        except ProfileError as error:
            faults.append(str(error))
            continue
        wrong = [
            f"{path}: {fault}" for test in profile.exchanges for fault in replay(profile, test)
        ]
        archive = "hourly" if profile.has_archive else "none"
        rows.append(
            [known, profile.evidence, archive, "FAILS" if wrong else "passes", profile.title]
        )
        faults += wrong
    _table(rows)
    if faults:
        raise InputError("\n".join(map(printable_line, faults)))


def _link(given: dict[str, object], settings: list[str]) -> "ModbusLink":
    import yaml
    from pydantic import ValidationError

    from heatbound_collectors.modbus.catalogue import explain
    from heatbound_collectors.modbus.link import ModbusLink

    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, not {setting!r}")
        try:
            given[key] = yaml.safe_load(text)
        except (ValueError, yaml.YAMLError):
            raise InputError(f"the value in --set {setting!r} is not valid YAML") from None
    try:
        return ModbusLink.model_validate(given)
    except ValidationError as error:
        raise InputError(explain(error)) from None


def _document(found: "Survey") -> dict[str, object]:
    sheets = [
        {
            "system": system,
            "hour": start and start.isoformat(),
            "values": [
                {
                    "field": value.field,
                    "where": value.where,
                    "raw": value.raw.hex(),
                    "value": None if value.number is None else float(value.number),
                    "running_total": value.total,
                    "problem": value.problem,
                }
                for value in sheet.values
            ],
            "faults": sheet.faults,
        }
        for system, start, sheet in found.sheets
    ]
    clock = found.live.clock
    return {"serial": found.live.serial, "clock": clock and clock.isoformat(), "sheets": sheets}


def _show(found: "Survey", gauge: bool) -> None:
    from heatbound_collectors.modbus.survey import in_other_units

    typer.echo(f"serial number: {found.live.serial or 'not given'}")
    typer.echo(f"clock: {found.live.clock or 'not given'}")
    for system, start, sheet in found.sheets:
        typer.echo(f"\nheat system {system}, {f'the hour from {start}' if start else 'now'}")
        rows = [["field", "where", "raw", "value", "note"]]
        for value in sheet.values:
            notes = [f"{number:.10g} {unit}" for number, unit in in_other_units(value, gauge)]
            notes += filter(None, ["running total" if value.total else None, value.problem])
            shown = "none" if value.number is None else f"{float(value.number):.10g}"
            rows.append([value.field, value.where, value.raw.hex(" ", -2), shown, ", ".join(notes)])
        if sheet.values:
            _table(rows)
        for fault in sheet.faults:
            typer.echo(f"! {printable_line(fault)}")


def _show_registers(link: "ModbusLink", span: str, as_json: bool) -> None:
    from heatbound_collectors.modbus.survey import read_registers

    try:
        function, first, count = (int(part, 0) for part in span.split(":"))
    except ValueError:
        raise InputError("--registers takes FUNCTION:FIRST:COUNT, such as 3:0:10") from None
    if function not in (3, 4) or not 1 <= count <= 125 or not 0 <= first <= 0x10000 - count:
        raise InputError("--registers reads 1 to 125 registers below 65536, by function 3 or 4")
    data = read_registers(link, function, first, count)
    words = [data[start : start + 2] for start in range(0, len(data), 2)]
    if as_json:
        typer.echo(json.dumps({first + n: int.from_bytes(word) for n, word in enumerate(words)}))
        return
    rows = [
        ["at", "raw", "u16", "u32 high-first", "f32 high-first", "u32 low-first", "f32 low-first"]
    ]
    for index, word in enumerate(words):
        row = [str(first + index), word.hex(), str(int.from_bytes(word))]
        for following in words[index + 1 : index + 2]:
            for pair in (word + following, following + word):
                row += [str(int.from_bytes(pair)), f"{struct.unpack('>f', pair)[0]:.7g}"]
        rows.append(row)
    _table(rows)


def _table(rows: list[list[str]]) -> None:
    widths = [max(len(row[n]) for row in rows if n < len(row)) for n in range(len(rows[0]))]
    for row in rows:
        cells = (
            printable_line(cell).ljust(width) for cell, width in zip(row, widths, strict=False)
        )
        typer.echo("  ".join(cells).rstrip())
