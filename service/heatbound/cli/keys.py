"""`heatbound key`."""

from typing import Annotated, Literal

import typer

from heatbound.cli.installation import opened
from heatbound.cli.output import say, say_table, warn

app = typer.Typer(help="API keys.", no_args_is_help=True)


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")],
    role: Annotated[Literal["admin", "dispatcher", "billing", "viewer", "ingest"], typer.Option()],
) -> None:
    """Create a key, and print it as the last line."""
    from heatbound.operations.keys import create_key

    with opened(create=True) as database:
        secret = create_key(database, name, role)
    warn(f"A key for {name}, with the role {role}. Keep it now: it cannot be shown again.")
    say(secret)


@app.command("list")
def list_all() -> None:
    """List the keys' names and roles."""
    from heatbound.operations.keys import list_keys

    with opened(create=False) as database:
        keys = list_keys(database)
    say_table(
        ("name", "role", "created", "revoked"),
        [
            (
                k.name,
                k.role,
                f"{k.created_at:%Y-%m-%d}",
                f"{k.revoked_at:%Y-%m-%d}" if k.revoked_at else "",
            )
            for k in keys
        ],
    )


@app.command()
def revoke(name: str) -> None:
    """Revoke every key of this name."""
    from heatbound.operations.keys import revoke_keys

    with opened(create=False) as database:
        say(f"Revoked: {revoke_keys(database, name)}")
