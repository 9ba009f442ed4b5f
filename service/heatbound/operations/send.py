"""Sends one message to one target. What it says of a failure never holds a secret."""

import hashlib
import hmac
import logging
import os
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

import httpx
from pydantic import BaseModel, Field

from heatbound.alerts import wording
from heatbound.errors import HeatboundError
from heatbound.operations.alerts import Alert
from heatbound.site.alerting import Language, Notification

if TYPE_CHECKING:
    from apprise import Apprise

TIMEOUT_S = 10


class DeliveryError(HeatboundError):
    """The target did not take the message."""


class Item(BaseModel):
    id: int = Field(description="The same if it is sent again")
    event: str
    alert: Alert = Field(description="As it is when it is sent")


class Message(BaseModel):
    """With no events it is a test."""

    target: str
    title: str
    text: str
    events: list[Item]


def compose(target: Notification, items: Sequence[Item]) -> Message:
    language = target.language
    lines = [_line(item, language) for item in items] or [wording.word("test", language)]
    about = wording.word("test", language)
    if len({item.alert.id for item in items}) == 1:
        alert = items[-1].alert
        place = wording.place(alert.station, alert.circuit, alert.subject, language)
        event = wording.word(items[-1].event, language)
        about = f"{wording.title(alert.kind, language)}, {place} ({event})"
    elif items:
        about = wording.word("events", language).format(count=len(items))
    title = f"Heatbound: {about}"
    return Message(target=target.id, title=title, text="\n".join(lines), events=list(items))


def send(target: Notification, message: Message) -> None:
    if target.webhook and target.secret_env:
        _post(target.webhook, _secret(target.secret_env), message.model_dump_json().encode())
    elif not apprise_of(target).notify(title=message.title, body=message.text, body_format="text"):
        raise DeliveryError(f"the service in {target.apprise_env} did not take the message")


def apprise_of(target: Notification) -> "Apprise":
    """Checks the addresses, and sends nothing."""
    from apprise import Apprise, AppriseAsset  # its import takes a while

    # Its log can quote an address, and a token with it.
    logging.getLogger("apprise").disabled = True
    services = Apprise(asset=AppriseAsset(app_id="Heatbound", async_mode=False))
    if not services.add(_secret(str(target.apprise_env))):
        raise DeliveryError(f"{target.apprise_env} does not hold an address that Apprise accepts")
    return services


def _line(item: Item, language: Language) -> str:
    alert = item.alert
    since = f"{wording.word('since', language)} {alert.started:%Y-%m-%d %H:%M}"
    return f"#{alert.id} ({wording.word(item.event, language)}; {since}) {alert.summary}"


def _secret(variable: str) -> str:
    if not (value := os.environ.get(variable)):
        raise DeliveryError(f"the variable {variable} is not set")
    return value


def _post(url: str, key: str, body: bytes) -> None:
    stamp = str(int(time.time()))
    digest = hmac.new(os.fsencode(key), f"{stamp}.".encode() + body, hashlib.sha256).hexdigest()
    headers = {
        "Content-Type": "application/json",
        "X-Heatbound-Timestamp": stamp,
        "X-Heatbound-Signature": f"sha256={digest}",
    }
    try:
        # Streamed, so that the answer's body is never read, however long it is.
        with httpx.stream(
            "POST", url, content=body, headers=headers, timeout=TIMEOUT_S, trust_env=False
        ) as answer:
            status = answer.status_code
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise DeliveryError(f"the webhook cannot be reached: {type(error).__name__}") from None
    if not 200 <= status < 300:
        raise DeliveryError(f"the webhook answered {status}")
