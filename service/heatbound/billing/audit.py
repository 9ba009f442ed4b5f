"""Computes a statement again from its evidence alone."""

import json
from typing import Any, Literal, NamedTuple

from heatbound.billing import evidence
from heatbound.billing.compose import compose
from heatbound.billing.evidence import STATEMENT, SUMS, Files, sha256
from heatbound.billing.revisions import differences
from heatbound.billing.statement import FORMAT_VERSION
from heatbound.errors import HeatboundError, InputError

Verdict = Literal["agrees", "altered", "other_version"]
# What files that someone has edited can raise on their way through the readers and the rules.
_UNUSABLE = (HeatboundError, ValueError, LookupError, TypeError, ArithmeticError, AttributeError)


class Audit(NamedTuple):
    verdict: Verdict
    findings: list[str]
    sha256: str
    statement: dict[str, Any]


def audit(packed: bytes, version: str, trusted_sha256: str | None = None) -> Audit:
    """Without a hash from the issued statement, it shows only that the zip agrees with itself."""
    files = evidence.unpack(packed)
    if STATEMENT not in files:
        raise InputError(f"the zip has no {STATEMENT}, so it is not a statement's evidence")
    digest = sha256(files[STATEMENT])
    try:
        statement = dict(json.loads(files[STATEMENT]))
    except (ValueError, TypeError, RecursionError):
        return Audit("altered", [f"{STATEMENT} is not a statement"], digest, {})
    if trusted_sha256 is not None and trusted_sha256.strip().lower() != digest:
        finding = f"{STATEMENT} does not have the hash that was given"
        return Audit("altered", [finding], digest, statement)
    _require_known_format(statement, version)
    if findings := _broken_hashes(files, statement.get("evidence_sha256")):
        return Audit("altered", findings, digest, statement)
    try:
        findings = differences(statement, compose(evidence.read_inputs(files)))
    except _UNUSABLE as error:
        findings = [f"the inputs give no statement: {error}"]
    if not findings:
        return Audit("agrees", [], digest, statement)
    is_same_version = statement.get("version") in (version, None)
    return Audit("altered" if is_same_version else "other_version", findings, digest, statement)


def _require_known_format(statement: dict[str, Any], version: str) -> None:
    found = statement.get("format_version")
    if isinstance(found, int) and found > FORMAT_VERSION:
        raise InputError(
            f"the evidence is in format {found}, and Heatbound {version} reads formats up to "
            f"{FORMAT_VERSION}; audit it with a later release"
        )


def _broken_hashes(files: Files, sums_sha256: object) -> list[str]:
    if sha256(files.get(SUMS, b"")) != sums_sha256:
        return [f"{SUMS} is not the one that the statement names"]
    lines = files[SUMS].decode(errors="replace").splitlines()
    listed = {name: digest for digest, _, name in (line.partition("  ") for line in lines)}
    found = {name: sha256(files[name]) for name in files.keys() - {STATEMENT, SUMS}}
    return [
        f"{name} was {'removed' if name not in found else 'changed' if name in listed else 'added'}"
        for name in sorted(listed | found)
        if listed.get(name) != found.get(name)
    ]
