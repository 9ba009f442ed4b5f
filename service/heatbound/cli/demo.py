"""`heatbound demo`."""

from heatbound.cli.output import say
from heatbound.cli.serve import Port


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
