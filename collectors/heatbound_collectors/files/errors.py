"""The refusal of a file, and the limits past which one is refused."""

MAX_FILE_BYTES = 512 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_EXPANSION = 200
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1000
MAX_SHEET_CELLS = 20_000_000
MAX_UNDATED_ROWS = 10_000


class FileError(ValueError):
    """The file cannot be read, or not without a guess. The message says what settles it."""


def quote(text: object) -> str:
    """A file's text as it reads, with no escapes, made short and printable."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[:81])
    return f'"{shown}"' if len(shown) <= 80 else f'"{shown[:79]}…"'


def too_many_rows() -> FileError:
    return FileError(f"the file has more than {MAX_ROWS:,} rows, which is the limit; split it")
