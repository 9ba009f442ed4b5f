"""Commands that inspect and correct stored data."""

import typer


def register(app: typer.Typer) -> None:
    pass
