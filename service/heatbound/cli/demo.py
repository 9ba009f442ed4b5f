"""`heatbound demo`."""

import os
import sys
import threading
import webbrowser
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from heatbound.cli.output import say, warn
from heatbound.cli.serve import Port
from heatbound.demo.signals import Signals, Stopped

if TYPE_CHECKING:
    from heatbound.demo.run import Invitation


def demo(
    port: Port = 8000,
    open_browser: Annotated[
        bool, typer.Option("--open", help="Open the link, if on a terminal with a desktop.")
    ] = False,
) -> None:
    """Serve a simulated town, with history and live meters. It touches no real data."""
    signals = Signals()

    from heatbound.demo.run import run
    from heatbound.runtime import service

    def invite(invitation: "Invitation") -> None:
        _say_invitation(invitation)
        if open_browser and sys.stdout.isatty() and _has_desktop():
            threading.Thread(target=webbrowser.open, args=[invitation.link], daemon=True).start()

    with service.listen("127.0.0.1", port) as listener, suppress(Stopped):
        if sys.stderr.isatty():
            warn("Simulating two months of a town's heating…")
        run(listener, signals, invite)


def _say_invitation(invitation: "Invitation") -> None:
    say(f"""\
A simulated town is running. No figure in it is real. This link signs you in:

  {invitation.link}

What a customer sees: sign in as {invitation.customer}, password {invitation.customer_password} \
({invitation.customer_station} only)
A file to upload: {invitation.sample_file}
API key: {invitation.key}
curl -H 'Authorization: Bearer {invitation.key}' '{invitation.values_url}'

Ctrl-C stops the demo and deletes its data.""")


def _has_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    is_named = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return bool(is_named) or sys.platform in ("darwin", "win32")
