"""Writing a file that its owner will edit, and that must therefore never be written over."""

from pathlib import Path

from heatbound.errors import ConflictError


def write_new(path: Path, content: bytes) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise ConflictError(f"{path} exists, and is left as it is; name another file") from None
