"""`heatbound collect` and `heatbound meters`."""

import typer


def register(app: typer.Typer) -> None:
    pass
