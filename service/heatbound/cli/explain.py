"""`heatbound explain` and `heatbound assess`."""

import typer


def register(app: typer.Typer) -> None:
    pass
