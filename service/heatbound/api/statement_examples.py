"""Examples for the statement routes. Their figures are computed, as the routes' are."""

import json
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from heatbound import __version__
from heatbound.api.examples import CIRCUIT, RECORD
from heatbound.billing.compose import compose
from heatbound.billing.dispute import Figure, compare
from heatbound.billing.evidence import sha256
from heatbound.billing.inputs import Contracts, Inputs
from heatbound.billing.statement import FORMAT_VERSION, Content
from heatbound.hours.facts import Facts
from heatbound.hours.identity import InForce
from heatbound.site.circuit import CircuitSettings
from heatbound.site.timeline import Version
from heatbound_collectors.parsing import decode_reading

_WHEN, _WHO = "2026-02-02T07:30:00Z", "key billing"
VOID = {"at": _WHEN, "by": _WHO, "reason": "issued for the wrong period"}
OUTDOOR = {
    "items": [
        {"day": "2026-01-15", "temp_c": -8.4, "batch": 18, "entered_by": _WHO, "entered_at": _WHEN}
    ],
    "next": None,
}
_MISSING = {"kind": "missing_hours", "circuit": "heating", "detail": "48 h have no data"}
CLOSING = {
    "items": [
        {"station": "block-12", "outcome": "issued", "statement": 7, "reasons": []},
        {"station": "block-14", "outcome": "not_ready", "statement": None, "reasons": [_MISSING]},
    ],
    "next": None,
}


@cache
def _content() -> Content:
    record, zone = decode_reading(json.dumps(RECORD).encode()), ZoneInfo("Europe/Moscow")
    facts = Facts((Version(None, CircuitSettings.model_validate(CIRCUIT)),), [InForce(record)])
    contracts: Contracts = (Version(None, None),)
    circuits = {"heating": facts}
    return compose(
        Inputs("block-12", "Block 12", zone, record.start, record.end, contracts, circuits, {})
    )


def statement() -> dict[str, Any]:
    return _content().model_dump(mode="json") | {
        "id": 7,
        "month": "2026-01",
        "issued_at": _WHEN,
        "issued_by": _WHO,
        "revision": 1,
        "supersedes": None,
        "change": None,
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "evidence_sha256": sha256(b"evidence"),
        "sha256": sha256(b"statement"),
        "out_of_date": False,
        "superseded_by": None,
        "void": None,
    }


def comparison() -> dict[str, Any]:
    return compare(_content(), None, Figure(value=1.3, bound=0.052), []).model_dump(mode="json")
