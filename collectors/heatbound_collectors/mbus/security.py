"""AES on the extended link layer (counter mode) and on the transport layer (modes 5 and 7)."""

import hmac
import os
import re
from dataclasses import dataclass

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.cmac import CMAC

from heatbound_collectors.mbus.address import Identity
from heatbound_collectors.mbus.errors import MbusError
from heatbound_collectors.mbus.radio import crc16

KEY_VARIABLE = "HEATBOUND_MBUS_KEY_"
_BLOCK = 16
_PLAIN_START = b"\x2f\x2f"
_OTHER_CIPHERS = frozenset({1, 2, 3, 4, 8, 9, 10, 13})


@dataclass(frozen=True, slots=True)
class Authentication:
    """What the authentication layer (CI 90) says of the bytes that follow it."""

    counter: bytes
    mac: bytes
    signed: bytes


def read_authentication(data: bytes) -> tuple[Authentication, bytes]:
    """Split the bytes after CI 90."""
    if len(data) < 3 or not 2 <= data[0] < len(data):
        raise MbusError("the authentication layer is cut short")
    present, fields, rest = data[2], data[3 : 1 + data[0]], data[1 + data[0] :]
    if present & 0x40 or data[1] > 1:
        raise MbusError("a fragment of a longer message; fragments are not joined")
    counter_start = bool(present & 0x20) + 2 * bool(present & 0x02)
    mac_start = counter_start + 4 * bool(present & 0x08)
    mac_end = len(fields) - 2 * bool(present & 0x10)
    signed = fields[:mac_start] + fields[mac_end:] + rest
    return Authentication(fields[counter_start:mac_start], fields[mac_start:mac_end], signed), rest


class Decryption:
    """The decryption of one telegram, with the key given or the meter's in the environment."""

    def __init__(self, key: bytes | None) -> None:
        if key is not None and len(key) != _BLOCK:
            raise MbusError(f"an AES key has {_BLOCK} bytes, not {len(key)}")
        self._given = key
        self._used = False
        self.authentication: Authentication | None = None

    def open_link(self, sender: Identity, data: bytes) -> bytes:
        """The payload inside the bytes after CI 8D."""
        if len(data) < 9:
            raise MbusError("the extended link layer is cut short")
        session, body = data[2:6], data[6:]
        if _starts_with_its_crc(body):
            return body[2:]
        if (cipher := session[3] >> 5) != 1:
            raise MbusError(
                f"link encryption {cipher} is not supported"
                if cipher
                else "the payload CRC is wrong: the telegram is damaged"
            )
        counter = sender.radio_order + bytes([data[0] & ~0x12]) + session + bytes(3)
        body = self._decrypt(self._key(sender), modes.CTR(counter), body)
        if not _starts_with_its_crc(body):
            raise _wrong_key(sender)
        return body[2:]

    def open_transport(
        self, meter: Identity | None, header: bytes, body: bytes, *, wired: bool
    ) -> bytes:
        """The records after a header of access number, status and configuration."""
        mode, blocks = header[3] & 0x1F, header[2] >> 4
        if mode not in (5, 7):
            # Old wired meters put anything in the configuration bytes, without encrypting.
            if mode in _OTHER_CIPHERS or (mode and not wired):
                raise MbusError(f"security mode {mode} is not supported; modes 5 and 7 are")
            return body
        if mode == 7:
            body = body[1:]  # the third configuration byte
        if not blocks or (body.startswith(_PLAIN_START) and not self._find_key(meter)):
            return body
        if meter is None:
            raise MbusError("the frame is encrypted, and does not name its meter")
        key = self._key(meter)
        size = _BLOCK * (len(body) // _BLOCK if blocks == 15 else blocks)
        if size > len(body):
            raise MbusError(f"the header announces {blocks} encrypted blocks, but fewer follow")
        if mode == 5:
            plain = self._decrypt(key, modes.CBC(meter.radio_order + header[:1] * 8), body[:size])
        else:
            cipher_key = self._authenticate(key, meter)
            plain = self._decrypt(cipher_key, modes.CBC(bytes(_BLOCK)), body[:size])
        if not plain.startswith(_PLAIN_START):
            raise _wrong_key(meter)
        return plain + body[size:]

    def refuse_clear_text(self, meter: Identity) -> None:
        """Anyone can broadcast under a meter's id, so a meter that has a key must use it."""
        if not self._used and self._find_key(meter):
            raise MbusError(
                f"meter {meter.id} has a key, but this telegram is not encrypted;"
                " set no key if the gateway decrypts"
            )

    def _authenticate(self, key: bytes, meter: Identity) -> bytes:
        """Check a mode 7 MAC, and return this message's cipher key."""
        claim = self.authentication
        if claim is None or len(claim.counter) != 4 or len(claim.mac) < 4:
            raise MbusError("security mode 7 needs a message counter and a MAC, which are missing")
        seed = claim.counter + meter.wire[:4] + b"\x07" * 7
        mac = _cmac(_cmac(key, b"\x01" + seed), claim.signed)
        if not hmac.compare_digest(mac[: len(claim.mac)], claim.mac):
            raise _wrong_key(meter)
        return _cmac(key, b"\x00" + seed)

    def _decrypt(self, key: bytes, mode: modes.CBC | modes.CTR, data: bytes) -> bytes:
        self._used = True
        decryptor = Cipher(algorithms.AES(key), mode).decryptor()
        return decryptor.update(data) + decryptor.finalize()

    def _key(self, meter: Identity) -> bytes:
        if key := self._find_key(meter):
            return key
        raise MbusError(f"the data is encrypted: put the AES key in {KEY_VARIABLE}{meter.id}")

    def _find_key(self, meter: Identity | None) -> bytes | None:
        if self._given or meter is None:
            return self._given
        text = os.environ.get(KEY_VARIABLE + meter.id, "").strip()
        if text and not re.fullmatch(r"[0-9A-Fa-f]{32}", text):
            raise MbusError(f"{KEY_VARIABLE}{meter.id} must be 32 hexadecimal digits")
        return bytes.fromhex(text) or None


def _starts_with_its_crc(body: bytes) -> bool:
    return int.from_bytes(body[:2], "little") == crc16(body[2:])


def _cmac(key: bytes, message: bytes) -> bytes:
    mac = CMAC(algorithms.AES(key))
    mac.update(message)
    return mac.finalize()


def _wrong_key(meter: Identity) -> MbusError:
    return MbusError(
        f"the key of meter {meter.id} does not fit: it is wrong,"
        " or the telegram is damaged or already decrypted"
    )
