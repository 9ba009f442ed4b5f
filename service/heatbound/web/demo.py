"""What the dashboard needs of a simulated town. A real installation has none."""

from typing import NamedTuple, Protocol


class LeakControl(NamedTuple):
    station_id: str
    is_leaking: bool
    finding_s: int  # about how long a leak runs there before its alert


class Demo(Protocol):
    @property
    def token(self) -> str:
        """`/sign-in?token=…` signs in as `user`, for as long as the demo runs."""

    @property
    def user(self) -> str: ...

    def leak_controls(self) -> list[LeakControl]:
        """The live stations at which a leak can be started."""

    def set_leak(self, station_id: str, is_leaking: bool) -> None:
        """Raises NotFoundError for any other station."""
