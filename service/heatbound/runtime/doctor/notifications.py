"""Whether alerts get out. Nothing is sent."""

import os
from collections.abc import Iterator
from datetime import timedelta

from heatbound.operations.send import DeliveryError, apprise_of
from heatbound.runtime.doctor.facts import Facts
from heatbound.runtime.doctor.findings import Finding
from heatbound.site.alerting import Notification
from heatbound_collectors.config import duration_s

_OVERDUE_S = 120
_START = "Start `heatbound serve` with the alerts role."


def check_notifications(facts: Facts) -> Iterator[Finding]:
    enabled = [target for target in facts.targets if target.enabled]
    if not enabled:
        yield Finding("notifications", "ok", "there is no target, so alerts are only listed")
    elif (since := facts.unrouted_since) and (facts.now - since).total_seconds() > _OVERDUE_S:
        text = f"alerts wait since {since:%Y-%m-%d %H:%M}Z, and nothing sends them"
        yield Finding("notifications", "fault", text, _START)
    for target in enabled:
        yield from _check_address(target)
        yield from _check_queue(target, facts)


def _check_address(target: Notification) -> Iterator[Finding]:
    if target.apprise_env and os.environ.get(target.apprise_env):
        try:
            apprise_of(target)
        except DeliveryError as error:
            advice = "Set it to an address such as mailtos://user:password@host?to=duty@host."
            yield Finding("notifications", "fault", f"{target.id}: {error}", advice)


def _check_queue(target: Notification, facts: Facts) -> Iterator[Finding]:
    queue = facts.queues.get(target.id)
    if queue is None:
        return
    text = f"{target.id} has {queue.waiting:,} waiting since {queue.oldest_at:%Y-%m-%d %H:%M}Z"
    wait_s = duration_s(target.group_wait) if target.group_wait else 0
    due_at = queue.oldest_at + timedelta(seconds=wait_s)
    if queue.failures:
        advice = f"Mend that, and try it with `heatbound alerts test {target.id}`."
        yield Finding(
            "notifications", "fault", f"{text}: {facts.delivery_errors[target.id]}", advice
        )
    elif (facts.now - max(due_at, queue.free_at or due_at)).total_seconds() > _OVERDUE_S:
        yield Finding("notifications", "fault", f"{text}, and nothing sends them", _START)
