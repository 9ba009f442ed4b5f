"""A file that travels with its form from step to step, so that no server has to keep it."""

import base64
import zlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from starlette.datastructures import UploadFile

from heatbound.web.forms import FieldError
from heatbound.web.gate import UPLOAD_MAX_BYTES
from heatbound.web.pages.data.typed import numbered
from heatbound.web.visit import Visit
from heatbound_collectors.wire import plain

PACKED_MAX_BYTES = 16 * 2**20
_PIECE_CHARACTERS = 2**19  # a form's field holds 1 MiB
_NAME_CHARACTERS_MAX = 200


@dataclass(frozen=True)
class Carried:
    name: str
    content: bytes
    packed: bytes

    @cached_property
    def pieces(self) -> list[str]:
        text = base64.b64encode(self.packed).decode()
        return [text[at : at + _PIECE_CHARACTERS] for at in range(0, len(text), _PIECE_CHARACTERS)]


def carried_file(visit: Visit) -> Carried:
    """The file that was just picked, or else the one that the form brought back."""
    picked = visit.form.get("file")
    if isinstance(picked, UploadFile) and picked.filename:
        content = picked.file.read()
        packed = zlib.compress(content, 3)
        if len(packed) > PACKED_MAX_BYTES:
            cause = visit._("This file is too large for a page. Split it, or use the command line")
            raise FieldError("file", cause)
        return Carried(plain(picked.filename, _NAME_CHARACTERS_MAX), content, packed)
    pieces = numbered(visit, "piece")
    if not pieces:
        raise FieldError("file", visit._("Choose a file"))
    unpacker = zlib.decompressobj()
    with suppress(ValueError, zlib.error):
        packed = base64.b64decode("".join(pieces), validate=True)
        content = unpacker.decompress(packed, UPLOAD_MAX_BYTES)
    if not unpacker.eof:
        raise FieldError("file", visit._("The file was damaged on its way. Choose it again"))
    return Carried(plain(visit.text("file_name"), _NAME_CHARACTERS_MAX), content, packed)
