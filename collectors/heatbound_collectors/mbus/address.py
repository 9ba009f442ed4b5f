"""A meter's identity, which on a wired bus is also its secondary address."""

import re
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True, slots=True)
class Identity:
    """Eight bytes in wired order: id (4), manufacturer (2), version, medium. F is a wildcard.

    >>> meter = Identity.parse("123456782D2C0104")
    >>> meter.id, meter.manufacturer, Identity.parse("1234FFFF").selects(meter)
    ('12345678', 'KAM', True)
    """

    wire: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        """From the id's 8 digits, or from 16 with manufacturer, version and medium as sent."""
        if not re.fullmatch(r"[0-9A-Fa-f]{8}([0-9A-Fa-f]{8})?", text):
            raise ValueError(
                "a secondary address is the id's 8 digits, or 16 hexadecimal digits with the"
                " manufacturer, version and medium"
            )
        return cls(bytes.fromhex(text[:8])[::-1] + bytes.fromhex(text[8:] or "FFFFFFFF"))

    def __str__(self) -> str:
        return self.id + self.wire[4:].hex().upper()

    @property
    def id(self) -> str:
        return self.wire[3::-1].hex().upper()

    @property
    def manufacturer(self) -> str:
        code = int.from_bytes(self.wire[4:6], "little")
        return "".join(chr(64 + (code >> shift & 31)) for shift in (10, 5, 0))

    @property
    def medium(self) -> int:
        return self.wire[7]

    @property
    def radio_order(self) -> bytes:
        return self.wire[4:6] + self.wire[:4] + self.wire[6:]

    def selects(self, meter: "Identity") -> bool:
        digits = zip(self.id, meter.id, strict=True)
        fields = [(self.wire[a:b], meter.wire[a:b]) for a, b in ((4, 6), (6, 7), (7, 8))]
        return all(ours in ("F", theirs) for ours, theirs in digits) and all(
            ours in (b"\xff" * len(ours), theirs) for ours, theirs in fields
        )
