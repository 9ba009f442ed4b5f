"""`heatbound init`, and settings from spreadsheets."""

import typer


def register(app: typer.Typer) -> None:
    pass
