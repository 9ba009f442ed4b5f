"""Differences between settings, in words."""

import json
from collections.abc import Iterator, Mapping
from typing import Any


def changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """One line for each setting that differs.

    >>> changes({"flow": {"percent": 1}}, {"flow": {"percent": 2}, "basis": "meter"})
    ['flow.percent: 1 → 2', 'basis: not set → meter']
    """
    before, after = dict(_leaves(old)), dict(_leaves(new))
    return [
        f"{key}: {before.get(key, 'not set')} → {after.get(key, 'not set')}"
        for key in before | after
        if before.get(key) != after.get(key)
    ]


def defaults_taken(given: Mapping[str, Any], in_force: Mapping[str, Any]) -> list[str]:
    stated = dict(_leaves(given))
    return [f"{key}: {value}" for key, value in _leaves(in_force) if key not in stated]


def _leaves(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in document.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        elif isinstance(value, float):
            yield f"{prefix}{key}", repr(value).removesuffix(".0")
        else:
            text = value if isinstance(value, str) else json.dumps(value, default=str)
            yield f"{prefix}{key}", text
