"""Whether people and programs can get in, now and next month."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from heatbound.runtime.doctor.facts import Facts
from heatbound.runtime.doctor.findings import Finding, some_of

_NOTICE = timedelta(days=30)


def check_access(facts: Facts) -> Iterator[Finding]:
    if not any(user.role == "admin" and not user.disabled_at for user in facts.users):
        advice = "For the dashboard, run `heatbound user create NAME --role admin`."
        yield Finding("access", "warning", "no user is an admin", advice)
    # A newer key of the same name is taken to be the successor.
    ends: dict[str, datetime | None] = {
        k.name: k.expires_at for k in facts.keys if not k.revoked_at
    }
    dated = {f"{name} ({end:%Y-%m-%d})": end for name, end in ends.items() if end}
    for what, names in (
        ("have expired", [n for n, end in dated.items() if end <= facts.now]),
        ("expire soon", [n for n, end in dated.items() if facts.now < end <= facts.now + _NOTICE]),
    ):
        if names:
            advice = (
                "Hand out a new one of the same name with `heatbound key create`, or revoke it."
            )
            yield Finding("access", "warning", f"keys that {what}: {some_of(names)}", advice)
