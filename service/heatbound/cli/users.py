"""`heatbound user`."""

import sys
from typing import Annotated, Literal

import typer

from heatbound.cli.installation import opened
from heatbound.cli.keys import Stations, stations_cell
from heatbound.cli.output import say, say_table

app = typer.Typer(help="The people who sign in to the dashboard.", no_args_is_help=True)

_Role = Annotated[Literal["admin", "dispatcher", "billing", "viewer"], typer.Option()]


def _password() -> str:
    """Never an argument, which other users of the host and the shell's history would see."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")


@app.command()
def create(name: str, role: _Role, station: Stations = None) -> None:
    """Create a user. The password is asked for, or is the first line of standard input."""
    from heatbound.operations.users import create_user
    from heatbound.runtime.settings import local_actor

    with opened(create=True) as database:
        create_user(database, name, _password(), role, stations=station, actor=local_actor())
    say(f"Created the user {name}: role {role}; stations: {stations_cell(station)}.")


@app.command("list")
def list_all() -> None:
    """List the users, with their roles and stations."""
    from heatbound.operations.users import list_users

    with opened(create=False) as database:
        users = list_users(database)
    say_table(
        ("name", "role", "state", "created", "stations"),
        [
            (
                user.name,
                user.role,
                "disabled" if user.disabled_at else "enabled",
                f"{user.created_at:%F}",
                stations_cell(user.stations),
            )
            for user in users
        ],
    )


@app.command()
def password(name: str) -> None:
    """Set a password, asked for or from standard input. It signs the user out everywhere."""
    from heatbound.operations.users import set_password
    from heatbound.runtime.settings import local_actor

    with opened(create=False) as database:
        set_password(database, name, _password(), actor=local_actor())
    say(f"{name} has a new password, and is signed out.")


@app.command()
def rights(
    name: str,
    role: _Role,
    station: Stations = None,
    all_stations: Annotated[bool, typer.Option("--all-stations", help="Lift the limit.")] = False,
) -> None:
    """Set a user's role and stations. With neither option, the stations stay as they are."""
    from heatbound.operations.users import list_users, set_rights
    from heatbound.runtime.settings import local_actor

    if station and all_stations:
        raise typer.BadParameter("give --station or --all-stations, not both")
    with opened(create=False) as database:
        present = next((user.stations for user in list_users(database) if user.name == name), None)
        stations = None if all_stations else station or present
        set_rights(database, name, role, stations, actor=local_actor())
    say(f"{name} has the role {role}; stations: {stations_cell(stations)}.")


@app.command()
def disable(name: str) -> None:
    """Sign a user out and refuse them from now on. The records keep their name."""
    _set_enabled(name, is_enabled=False)


@app.command()
def enable(name: str) -> None:
    """Let a disabled user sign in again."""
    _set_enabled(name, is_enabled=True)


def _set_enabled(name: str, *, is_enabled: bool) -> None:
    from heatbound.operations.users import set_enabled
    from heatbound.runtime.settings import local_actor

    with opened(create=False) as database:
        set_enabled(database, name, is_enabled, actor=local_actor())
    say(f"{name} is {'enabled' if is_enabled else 'disabled'}.")
