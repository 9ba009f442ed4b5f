"""What most commands begin and end with."""

from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from heatbound.cli.output import progress

if TYPE_CHECKING:
    from heatbound.store.database import Database


@contextmanager
def opened(*, create: bool) -> Iterator["Database"]:
    """The installation's database. A command that only reads creates nothing."""
    from heatbound.runtime.settings import load_settings

    settings = load_settings()
    settings.start_logging()
    with closing(settings.open_database(create=create)) as database:
        yield database


def compute(database: "Database", circuit_ids: Collection[int]) -> None:
    """Bring these circuits' hours up to date now, since no server may be running."""
    from heatbound.operations.recompute import Worker

    with progress("Computing hours", len(circuit_ids)) as show:
        Worker(database).finish(circuit_ids, lambda left: show(len(circuit_ids) - left))
