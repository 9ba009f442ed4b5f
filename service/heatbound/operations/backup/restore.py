"""Checks a backup, and loads it at its own revision of the schema before migrating."""

from collections.abc import Callable, Iterator
from itertools import chain

from heatbound.errors import InputError
from heatbound.operations.backup.archive import Reader
from heatbound.store import dump, migrate
from heatbound.store.database import Database, Transaction
from heatbound_collectors.parsing import quote
from heatbound_migrations import HEAD

OnRows = Callable[[int], None]  # is given the number read so far


def check(backup: Reader, on_rows: OnRows = lambda _: None) -> None:
    """Read every row, with no database."""
    for _, _, blocks in _tables(backup, on_rows):
        for _ in blocks:
            pass


def restore(database: Database, backup: Reader, on_rows: OnRows = lambda _: None) -> None:
    """All or nothing, into a database that holds no data."""

    def work(transaction: Transaction) -> None:
        dump.prepare(transaction, backup.manifest.revision)
        for name, columns, blocks in _tables(backup, on_rows):
            dump.load(transaction, name, columns, chain.from_iterable(blocks))
        migrate.upgrade(transaction)

    _layout(backup)
    database.write(work)


def _tables(
    backup: Reader, on_rows: OnRows
) -> Iterator[tuple[str, list[str], Iterator[list[dump.Row]]]]:
    done = 0

    def counted(blocks: Iterator[list[dump.Row]]) -> Iterator[list[dump.Row]]:
        nonlocal done
        for block in blocks:
            yield block
            on_rows(done := done + len(block))

    for name, types in _layout(backup).items():
        yield name, backup.manifest.tables[name].columns, counted(backup.blocks(name, types))


def _layout(backup: Reader) -> dump.Layout:
    """That of the backup's revision, whose tables and columns it must have, and no others."""
    manifest = backup.manifest
    if manifest.revision not in migrate.known_revisions():
        raise InputError(
            f"{backup.path} was made by Heatbound {quote(manifest.version)} with schema "
            f"{quote(manifest.revision)}, and this one knows only up to {HEAD}: upgrade Heatbound"
        )
    layout = dump.layout(manifest.revision)
    expected = {name: sorted(columns) for name, columns in layout.items()}
    found = {name: sorted(table.columns) for name, table in manifest.tables.items()}
    for name in sorted(expected.keys() | found.keys()):
        if expected.get(name) != found.get(name):
            raise InputError(
                f"{backup.path} is damaged: the table {quote(name)} is not as schema "
                f"{manifest.revision} has it"
            )
    return layout
