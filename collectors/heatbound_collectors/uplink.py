"""Sends parcels to a Heatbound server."""

import logging
from contextlib import suppress
from dataclasses import replace

import httpx
import msgspec

from heatbound_collectors.sink import Parcel, SinkUnavailableError
from heatbound_collectors.wire import encode_parcel, plain

# Any other failure says nothing against this parcel: a wrong key or address would refuse them all.
_REFUSALS = (400, 413, 422, 500)

log = logging.getLogger(__name__)


class RefusedError(Exception):
    """The server will not take this parcel, but may take others."""


class _Receipt(msgspec.Struct):
    accepted: int
    rejected: list[dict[str, object]]


class Uplink:
    def __init__(self, url: str, key: str) -> None:
        """Raises ValueError for an address or key that cannot be used."""
        if not (key.isascii() and key.isprintable()):
            raise ValueError("the key holds characters that no key has")
        self._url = _checked(url).rstrip("/")
        self._client = httpx.Client(
            headers={"Authorization": f"Bearer {key}", "Content-Type": "application/json"},
            timeout=httpx.Timeout(60, connect=10),
            mounts={"all://127.0.0.1": None, "all://localhost": None},  # never through a proxy
        )
        self._last_rejection: object = None

    def close(self) -> None:
        self._client.close()

    def send(self, parcel: Parcel) -> None:
        """Return once the server has stored it. Its cursors stay here."""
        body = encode_parcel(replace(parcel, cursors={}))
        try:
            answer = self._client.post(f"{self._url}/v1/parcels", content=body)
        except httpx.HTTPError as error:
            raise SinkUnavailableError(f"cannot reach {self._url}: {error}") from None
        if answer.status_code == 413 and (half := len(parcel.messages) // 2):
            self.send(Parcel(parcel.source, parcel.messages[:half]))
            self.send(replace(parcel, messages=parcel.messages[half:]))
        elif answer.status_code == 200:
            self._check_receipt(answer.content)
        else:
            failure = RefusedError if answer.status_code in _REFUSALS else SinkUnavailableError
            raise failure(f"{self._url} answers {answer.status_code}: {_detail(answer)}")

    def _check_receipt(self, body: bytes) -> None:
        try:
            receipt = msgspec.json.decode(body, type=_Receipt)
        except ValueError:  # such as a mobile operator's sign-in page
            raise SinkUnavailableError(f"{self._url} does not answer as Heatbound does") from None
        if (
            receipt.rejected
            and (cause := receipt.rejected[0].get("reason")) != self._last_rejection
        ):
            self._last_rejection = cause
            log.warning("the server keeps input as rejected: %s", plain(str(cause)))


def _checked(url: str) -> str:
    with suppress(httpx.InvalidURL, UnicodeError):
        parts = httpx.URL(url)
        is_plain = not (parts.userinfo or "?" in url or "#" in url)
        if parts.scheme in ("http", "https") and parts.host and is_plain:
            return url
    raise ValueError("expected the server's address, such as https://heat.example:8000")


def _detail(answer: httpx.Response) -> str:
    with suppress(ValueError, KeyError, TypeError):
        return plain(str(answer.json()["detail"]), 300)
    return plain(answer.reason_phrase, 300)
