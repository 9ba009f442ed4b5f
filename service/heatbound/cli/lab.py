"""`heatbound verify` and `heatbound compare`."""

import typer


def register(app: typer.Typer) -> None:
    pass
