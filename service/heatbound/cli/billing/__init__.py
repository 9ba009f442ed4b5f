"""`heatbound statement`, `heatbound outdoor` and `heatbound audit`."""

import typer

from heatbound.cli.billing import checking, outdoor, statements


def register(app: typer.Typer) -> None:
    statements.app.command()(checking.compare)
    app.add_typer(statements.app, name="statement")
    app.add_typer(outdoor.app, name="outdoor")
    app.command()(checking.audit)
