"""The backup file: a ZIP of a manifest and one member for each table.

A member is a run of blocks. A block is its length in four big-endian bytes, and then a MessagePack
array of rows. Every later release must read this format.
"""

import hashlib
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from types import GenericAlias
from typing import IO, Annotated, Any

import msgspec

from heatbound.errors import InputError
from heatbound.store.dump import Row

FORMAT = 1
MANIFEST = "heatbound-backup.json"

_BLOCK_BYTES = 2**18
_MANIFEST_BYTES_MAX = 2**22
_LENGTH = struct.Struct(">I")
_ARRAY = struct.Struct(">BI")
_ARRAY_32 = 0xDD
# What zipfile raises for one altered byte or another.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    msgspec.DecodeError,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)
_OTHER_FILES = {
    b"SQLite format 3": "a SQLite database: to use it, make it the data folder's heatbound.sqlite3",
    b"PGDMP": "from pg_dump: pg_restore reads it",
    b"\x1f\x8b": "packed with gzip: unpack it first",
}


class Table(msgspec.Struct):
    columns: list[str]
    rows: int
    largest_block_bytes: int
    sha256: str


class Manifest(msgspec.Struct):
    format: int
    version: str
    revision: str
    created_at: Annotated[datetime, msgspec.Meta(tz=True)]
    tables: dict[str, Table]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


class _Format(msgspec.Struct):
    format: int


class Writer:
    def __init__(self, archive: zipfile.ZipFile, on_rows: Callable[[int], None]) -> None:
        self._archive, self._on_rows, self._rows = archive, on_rows, 0

    def add_table(self, name: str, columns: Sequence[str], rows: Iterable[Row]) -> Table:
        table, digest = Table(list(columns), 0, 0, ""), hashlib.sha256()
        with self._archive.open(_member(name), "w", force_zip64=True) as member:
            for count, encoded in _encoded(rows):
                block = _ARRAY.pack(_ARRAY_32, count) + encoded
                framed = _LENGTH.pack(len(block)) + block
                member.write(framed)
                digest.update(framed)
                table.rows += count
                table.largest_block_bytes = max(table.largest_block_bytes, len(block))
                self._rows += count
                self._on_rows(self._rows)
        table.sha256 = digest.hexdigest()
        return table

    def add_manifest(self, manifest: Manifest) -> None:
        self._archive.writestr(MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)))


@contextmanager
def writing(file: IO[bytes], on_rows: Callable[[int], None]) -> Iterator[Writer]:
    # The lowest level, since packing is most of a backup's time.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        yield Writer(archive, on_rows)


def _encoded(rows: Iterable[Row]) -> Iterator[tuple[int, bytearray]]:
    """Cut by size rather than by count, since a row may hold a statement's whole evidence."""
    encode_into, encoded, count = msgspec.msgpack.Encoder().encode_into, bytearray(), 0
    for row in rows:
        encode_into(row, encoded, -1)
        count += 1
        if len(encoded) >= _BLOCK_BYTES:
            yield count, encoded
            encoded, count = bytearray(), 0
    if count:
        yield count, encoded


class Reader:
    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive, self.path = archive, path
        if MANIFEST not in archive.namelist():
            raise InputError(f"{path} is not a Heatbound backup: it has no {MANIFEST}")
        with _damage_named(path, MANIFEST), archive.open(MANIFEST) as member:
            content = member.read(_MANIFEST_BYTES_MAX)
            if (found := msgspec.json.decode(content, type=_Format).format) != FORMAT:
                raise InputError(
                    f"{path} has format {found}, and this Heatbound reads {FORMAT}: "
                    "upgrade Heatbound"
                )
            self.manifest = msgspec.json.decode(content, type=Manifest)

    def blocks(self, name: str, types: Mapping[str, type]) -> Iterator[list[Row]]:
        """The rows are known to be the right ones only once the last block has been taken."""
        table, digest, count = self.manifest.tables[name], hashlib.sha256(), 0
        decoder = _decoder(types[column] for column in table.columns)
        with _damage_named(self.path, f"the table {name}"):
            if _member(name) not in self._archive.namelist():
                raise ValueError("it is missing")
            with self._archive.open(_member(name)) as member:
                while prefix := member.read(_LENGTH.size):
                    (length,) = _LENGTH.unpack(prefix)
                    if length > table.largest_block_bytes:
                        raise ValueError("a block is longer than any that was written")
                    block = member.read(length)
                    digest.update(prefix + block)
                    rows = decoder.decode(block)
                    count += len(rows)
                    yield rows
            if count != table.rows:
                raise ValueError(f"it has {count} rows, not {table.rows}")
            if digest.hexdigest() != table.sha256:
                raise ValueError("its checksum is wrong")


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    with path.open("rb") as file:
        if not file.seekable():
            raise InputError(f"{path} is a pipe, and a backup is read twice: save it as a file")
        _refuse_other_files(path, file.read(16))
        with _damage_named(path, "its list of contents"):
            archive = zipfile.ZipFile(file)
        yield Reader(archive, path)


def may_be_backup(beginning: bytes) -> bool:
    return beginning.startswith(b"PK")


def _refuse_other_files(path: Path, beginning: bytes) -> None:
    if not may_be_backup(beginning):
        kinds = (kind for mark, kind in _OTHER_FILES.items() if beginning.startswith(mark))
        kind = next(kinds, "some other file" if beginning else "empty")
        raise InputError(f"{path} is not a Heatbound backup; it is {kind}")


def _decoder(types: Iterable[type]) -> msgspec.msgpack.Decoder[list[Row]]:
    # SQLite gives a truth value as 0 or 1.
    values: Any = tuple((bool | int if kind is bool else kind) | None for kind in types)
    return msgspec.msgpack.Decoder(GenericAlias(list, GenericAlias(tuple, values)))


def _member(table: str) -> str:
    return f"tables/{table}.msgpack"


@contextmanager
def _damage_named(path: Path, part: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = str(error)[:200] or "it ends too soon"
        raise InputError(f"{path} is damaged or cut short, in {part}: {cause}") from None
