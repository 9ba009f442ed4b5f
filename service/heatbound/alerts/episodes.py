"""One alert for each episode, however often its hours are computed again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal, NamedTuple

Event = Literal["opened", "ended", "reopened", "withdrawn"]


@dataclass(frozen=True, slots=True)
class Episode:
    """Its times are the data's, not the server's."""

    started: datetime
    detected: datetime
    ended: datetime | None
    evidence: dict[str, Any]

    def overlaps(self, other: "Episode") -> bool:
        return (self.ended is None or other.started < self.ended) and (
            other.ended is None or self.started < other.ended
        )


class Revision(NamedTuple):
    alert_id: int | None  # None for a new alert
    episode: Episode
    events: tuple[Event, ...]


def reconcile(stored: Mapping[int, Episode], found: Sequence[Episode]) -> Iterator[Revision]:
    """What to write so that the stored alerts are the episodes that the data now shows."""
    unmatched = dict(stored)
    for episode in found:
        alert_id = next((key for key, old in unmatched.items() if old.overlaps(episode)), None)
        if alert_id is None:
            yield Revision(None, episode, ("opened", "ended") if episode.ended else ("opened",))
        elif (old := unmatched.pop(alert_id)) != episode:
            event: Event = "ended" if episode.ended else "reopened"
            yield Revision(
                alert_id, episode, () if bool(old.ended) == bool(episode.ended) else (event,)
            )
    for alert_id, old in unmatched.items():
        yield Revision(alert_id, replace(old, ended=old.ended or old.detected), ("withdrawn",))
