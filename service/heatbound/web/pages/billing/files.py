"""Statements as files to download."""

from fastapi import Response

from heatbound.billing.forms import MEDIA_TYPES
from heatbound.web.visit import download


def attachment(content: bytes, name: str, form: str) -> Response:
    return download(content, f"{name}.{form}", MEDIA_TYPES[form])
