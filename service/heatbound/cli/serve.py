"""`heatbound serve`."""

from contextlib import closing
from functools import partial
from typing import Annotated

import typer

from heatbound.cli.output import say

Port = Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")]


def serve(
    host: str = "127.0.0.1",
    port: Port = 8000,
    roles: Annotated[
        list[str] | None,
        typer.Option(help="Some of api, worker, alerts and collector, with commas. Default: all."),
    ] = None,
) -> None:
    """Run the API, the worker, alert delivery and the collectors."""
    from heatbound.runtime import service
    from heatbound.runtime.process import supervised
    from heatbound.runtime.settings import load_settings
    from heatbound.runtime.upkeep import open_or_await

    settings, chosen = load_settings(), service.parse_roles(roles or [])
    with supervised(settings, say) as process:
        listener = service.listen(host, port) if "api" in chosen else None
        with closing(open_or_await(settings)) as database:
            where = f" at http://{host}:{listener.getsockname()[1]}" if listener else ""
            ready = f"Running {', '.join(chosen)}{where}, on {database.description}"
            on_ready = partial(process.started, ready)
            service.serve(database, settings, chosen, listener, on_ready, process=process)
