"""The `heatbound` command. Commands import the service when they run, so that help is quick."""

import gc
import os
import sys
from typing import Annotated

import typer

from heatbound import __version__
from heatbound.cli import (
    alerts,
    backup,
    billing,
    collect,
    corrections,
    demo,
    doctor,
    explain,
    importing,
    keys,
    lab,
    mbus,
    modbus,
    onboarding,
    report,
    serve,
    site,
    users,
)
from heatbound.cli.output import warn
from heatbound.errors import HeatboundError

app = typer.Typer(
    help="District-heating metering: the number, how wrong it can be, and why.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(demo.demo)
app.command()(serve.serve)
app.command()(site.apply)
app.command()(site.passports)
app.command("import")(importing.import_files)
app.command()(importing.retract)
app.command()(report.report)
app.command()(report.calculate)
app.command()(doctor.doctor)
app.add_typer(site.app, name="site")
app.add_typer(keys.app, name="key")
app.add_typer(users.app, name="user")
app.add_typer(mbus.app, name="mbus")
app.add_typer(modbus.app, name="modbus")
for group in (onboarding, collect, corrections, alerts, billing, explain, lab, backup):
    group.register(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"heatbound {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The arrays are small, and threads of the linear-algebra library only cost time on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Batches make many objects and no cycles; at the default of 700 collecting takes half the time.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app()
    except HeatboundError as error:
        warn(f"heatbound: {error}")
        sys.exit(1)
    except OSError as error:
        warn(f"heatbound: {error.filename or 'error'}: {error.strerror or error}")
        sys.exit(1)
