"""`heatbound statement` and `heatbound audit`."""

import typer


def register(app: typer.Typer) -> None:
    pass
