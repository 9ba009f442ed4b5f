"""`heatbound serve` and `heatbound demo`."""

from contextlib import closing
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
    from heatbound.runtime.settings import load_settings

    settings, chosen = load_settings(), service.parse_roles(roles or [])
    settings.start_logging()
    listener = service.listen(host, port) if "api" in chosen else None
    # With the API it fails at once, or requests would hang unanswered meanwhile.
    database = (
        settings.open_database(create=True) if listener else service.wait_for_database(settings)
    )
    if database is None:
        return
    with closing(database):
        where = f" at http://{host}:{listener.getsockname()[1]}" if listener else ""
        ready = f"Running {', '.join(chosen)}{where}, on {database.description}"
        service.serve(database, settings, chosen, listener, lambda: say(ready))


def demo(port: Port = 8000) -> None:
    """Simulate a few stations, one of them leaking; print their figures and serve the API."""
    from heatbound.cli.tables import say_alerts, say_demo_figures
    from heatbound.demo.run import demo_installation
    from heatbound.runtime import service

    listener = service.listen("127.0.0.1", port)
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    with demo_installation() as demo:
        demo.settings.start_logging()
        say(f"A simulated network, from {demo.start} to {demo.end}. No figure here is real.\n")
        say_demo_figures(demo.figures)
        say()
        say_alerts(demo.alerts)
        query = f"start={demo.start}&end={demo.end}&step=day"
        station = demo.alerts[0].station if demo.alerts else demo.figures[0].station
        url = f"{address}/v1/stations/{station}/values?{query}"

        def invite() -> None:
            say(f"\nThe API is at {address}/docs, until Ctrl-C. Its data is then deleted.")
            say(f"Key: {demo.key}")
            say(f"curl -H 'Authorization: Bearer {demo.key}' '{url}'")

        service.serve(demo.database, demo.settings, ["worker", "alerts"], listener, invite)
