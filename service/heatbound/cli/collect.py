"""`heatbound collect`, `heatbound meters` and `heatbound frames`."""

import json
import signal
import threading
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from heatbound.cli.installation import opened
from heatbound.cli.options import AsJson
from heatbound.cli.output import say, say_table

if TYPE_CHECKING:
    from heatbound.operations.meters import MeterState
    from heatbound.operations.paging import Page

T = TypeVar("T")
Moment = Annotated[str | None, typer.Option(help="ISO 8601 with an offset, or a bare date.")]


def register(app: typer.Typer) -> None:
    for command in (collect, meters, frames):
        app.command()(command)


def collect(
    to: Annotated[str, typer.Option(metavar="URL", help="The server's address.")],
    file: Annotated[Path, typer.Argument(metavar="[SITE.yaml]")] = Path("site.yaml"),
) -> None:
    """Read a site file's meters and send their readings to a server.

    It needs no database, only a key in HEATBOUND_INGEST_KEY, and spools while the link is down.
    """
    from heatbound.runtime import remote
    from heatbound.runtime.process import supervised
    from heatbound.runtime.settings import load_settings

    settings, stop = load_settings(), threading.Event()

    def on_ready(count: int) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        process.started(f"Collecting for {to}. Meters: {count}")

    with supervised(settings, say) as process:
        remote.collect(file, to, settings, stop, on_ready)


def meters(as_json: AsJson = False) -> None:
    """Show each meter's state, and the meters that are heard but not configured."""
    from heatbound.operations.meters import list_heard, list_meters

    with opened(create=False) as database:
        states = list(_every_item(partial(list_meters, database)))
        heard = list(_every_item(partial(list_heard, database)))
    if as_json:
        lists = (("meters", states), ("heard", heard))
        say(json.dumps({key: [m.model_dump(mode="json") for m in items] for key, items in lists}))
        return
    headings = ("meter", "circuit", "link", "status", "last contact", "clock, s", "last error")
    say_table(headings, [_row(state) for state in states], "<<<<<>")
    if heard:
        say("\nHeard, but not configured:")
        rows = [(meter.id, _time(meter.last_heard), meter.origin) for meter in heard]
        say_table(("meter", "last heard", "topic"), rows)


def frames(
    circuit: Annotated[str, typer.Argument(metavar="STATION/CIRCUIT")],
    start: Moment = None,
    end: Moment = None,
    as_json: AsJson = False,
) -> None:
    """Show the bytes that a circuit's collected readings were read from."""
    from heatbound.operations.meters import list_frames

    with opened(create=False) as database:
        found = _every_item(partial(list_frames, database, circuit, start, end))
        if as_json:
            say(json.dumps([frame.model_dump(mode="json") for frame in found]))
            return
        frame = None
        for frame in found:
            times = dict.fromkeys(edge.isoformat() for edge in (frame.start, frame.end))
            say(f"{' to '.join(times)}, batch {frame.batch}, {frame.origin}\n    {frame.hex}")
        if frame is None:
            say("No frames: only readings from the collectors have them.")


def _every_item(fetch: "Callable[[str | None, int], Page[T]]") -> Iterator[T]:
    page = fetch(None, 1000)
    yield from page.items
    while page.next:
        page = fetch(page.next, 1000)
        yield from page.items


def _row(state: "MeterState") -> tuple[str, ...]:
    return (
        state.id,
        ", ".join(state.circuits),
        state.protocol or "",
        state.status,
        _time(state.last_contact),
        "" if state.clock_offset_s is None else f"{round(state.clock_offset_s):+}",
        f"{_time(state.last_error_at)} {state.last_error or ''}",
    )


def _time(moment: datetime | None) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}Z" if moment else ""
