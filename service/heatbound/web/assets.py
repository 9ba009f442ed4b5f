"""Styles and scripts, compressed once and cached by their content. Plotly's is its package's."""

import gzip
import hashlib
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request, Response

router = APIRouter()

_PLOTLY = "plotly.min.js"
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class _Asset(NamedTuple):
    content: bytes
    version: str


@cache
def _paths() -> dict[str, Path]:
    plotly = find_spec("plotly")  # not imported: its script is all that is used
    assert plotly and plotly.origin
    own = (Path(__file__).parent / "static").iterdir()
    paths = [*own, Path(plotly.origin).parent / "package_data" / _PLOTLY]
    return {path.name: path for path in paths if path.suffix in _MEDIA_TYPES}


@cache
def _asset(name: str) -> _Asset:
    content = _paths()[name].read_bytes()
    return _Asset(content, hashlib.sha256(content).hexdigest()[:12])


@cache
def _compressed(name: str) -> bytes:
    return gzip.compress(_asset(name).content, 6)


def asset_url(name: str) -> str | None:
    return f"/static/{name}?v={_asset(name).version}" if name in _paths() else None


@cache
def plotly_style_ids() -> list[str]:
    """Plotly adds a <style>, which the policy forbids, unless the page has an element of its id."""
    bundled = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', _asset(_PLOTLY).content)
    return ["plotly.js-style-global", *(name.decode() for name in bundled)]


@router.get("/static/{name}")
def get_asset(request: Request, name: str, v: str = "") -> Response:
    if name not in _paths():
        raise HTTPException(404)
    content, version = _asset(name)
    headers = {
        "Cache-Control": "public, max-age=31536000, immutable" if v == version else "no-cache",
        "Vary": "Accept-Encoding",
    }
    if "gzip" in request.headers.get("accept-encoding", ""):
        content, headers["Content-Encoding"] = _compressed(name), "gzip"
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[Path(name).suffix])
