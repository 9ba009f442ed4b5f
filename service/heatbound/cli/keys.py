"""`heatbound key`."""

from collections.abc import Collection
from typing import Annotated, Literal

import typer

from heatbound.cli.installation import opened
from heatbound.cli.output import say, say_table, warn

app = typer.Typer(help="API keys.", no_args_is_help=True)

Stations = Annotated[
    list[str] | None,
    typer.Option(metavar="S", help="Limit it to this station. Repeat it for several."),
]


def stations_cell(stations: Collection[str] | None) -> str:
    return "all" if stations is None else ", ".join(sorted(stations))


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")],
    role: Annotated[Literal["admin", "dispatcher", "billing", "viewer", "ingest"], typer.Option()],
    station: Stations = None,
    expires: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN",
            help="A length such as 90d, a time with its offset, or a date (its start, in UTC).",
        ),
    ] = None,
) -> None:
    """Create a key, and print it as the last line."""
    from heatbound.operations.keys import create_key, parse_expiry
    from heatbound.runtime.settings import local_actor

    until = None if expires is None else parse_expiry(expires)
    with opened(create=True) as database:
        secret = create_key(
            database, name, role, stations=station, expires_at=until, actor=local_actor()
        )
    terms = f", for {stations_cell(station)}" if station else ""
    terms += f", until {until:%F %R} UTC" if until else ""
    warn(f"A key for {name}, with the role {role}{terms}. Keep it now: it cannot be shown again.")
    say(secret)


@app.command("list")
def list_all() -> None:
    """List the keys, with their roles, states and stations. Times are in UTC."""
    from heatbound.operations.keys import list_keys

    with opened(create=False) as database:
        keys = list_keys(database)
    say_table(
        ("name", "role", "state", "created", "expires", "revoked", "stations"),
        [
            (
                key.name,
                key.role,
                key.state,
                f"{key.created_at:%F}",
                f"{key.expires_at:%F %R}" if key.expires_at else "never",
                f"{key.revoked_at:%F}" if key.revoked_at else "",
                stations_cell(key.stations),
            )
            for key in keys
        ],
    )


@app.command()
def revoke(name: str) -> None:
    """Revoke every key of this name."""
    from heatbound.operations.keys import revoke_keys
    from heatbound.runtime.settings import local_actor

    with opened(create=False) as database:
        say(f"Revoked: {revoke_keys(database, name, actor=local_actor())}")
