"""The kinds of alert, and how urgent each is."""

from typing import get_args

from heatbound.site.alerting import Kind, Severity

KINDS: tuple[Kind, ...] = get_args(Kind)
LEAK_KINDS: tuple[Kind, ...] = ("leak", "imbalance_shift", "burst")
SEVERITIES: dict[str, Severity] = {
    **dict.fromkeys(KINDS, "warning"),
    **dict.fromkeys(("leak", "burst", "link_down"), "critical"),
    **dict.fromkeys(("bound_above_limit", "clock_offset", "verification_due"), "info"),
}


def is_at_least(kind: str, severity: Severity) -> bool:
    order = get_args(Severity)
    return order.index(SEVERITIES[kind]) >= order.index(severity)
