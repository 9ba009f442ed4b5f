"""Keeps the stored alerts equal to the episodes that the rules find, and announces the changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from heatbound import store
from heatbound.alerts.episodes import Episode, Event, Resume, reconcile
from heatbound.errors import InputError
from heatbound.hours.clock import to_us
from heatbound.store.alerts import About, Action, StoredAlert
from heatbound.store.database import Transaction

# Daily archives come a day or two late. What is older than this is history, and pages nobody.
NEWS = timedelta(days=3)
# Every rule sees within this time that an episode has ended.
_REPAIR_SHOWN = timedelta(days=5)
_TEXT_MAX = 2000


def checked_text(text: str) -> str:
    """A person's comment or reason."""
    if not text.strip() or len(text) > _TEXT_MAX or not " ".join(text.split()).isprintable():
        raise InputError(f"a comment or reason is 1 to {_TEXT_MAX} printable characters")
    return text


def resume_point(
    stored: Sequence[StoredAlert], changed_from: datetime
) -> tuple[Resume, list[StoredAlert]]:
    """Where a rule goes on, and the alerts that it must find again or withdraw."""
    # A long record can show an episode in its first hours, but only once it is over.
    unsure = [a.episode.started for a in stored if a.episode.detected > changed_from]
    at = min([changed_from, *unsure])
    standing = [alert for alert in stored if alert.episode.detected <= at]
    last = max(standing, key=lambda alert: alert.episode.detected, default=None)
    resume = Resume(to_us(at), last.episode if last else None)
    ongoing = [last] if last and resume.ongoing else []
    return resume, ongoing + [alert for alert in stored if alert.episode.detected > at]


@dataclass(frozen=True)
class Ledger:
    transaction: Transaction
    now: datetime
    data_until: datetime  # how far the data goes on which the episodes rest

    def save(self, about: About, stored: Sequence[StoredAlert], found: Sequence[Episode]) -> None:
        by_id = {alert.id: alert for alert in stored}
        episodes = {alert.id: alert.episode for alert in stored}
        for alert_id, episode, withdrawn in reconcile(episodes, found):
            if alert_id is None:
                self.add(about, episode)
            elif withdrawn:
                self._withdraw(by_id[alert_id], episode)
            else:
                self.revise(by_id[alert_id], episode)

    def add(self, about: About, episode: Episode) -> None:
        is_news = self._is_news(episode)
        alert_id = store.alerts.add(self.transaction, about, episode, announced=is_news)
        if is_news:
            self._announce(alert_id, *_first_events(episode))

    def revise(self, alert: StoredAlert, episode: Episode) -> None:
        fields: dict[str, object] = {}
        if alert.closed_at:
            lasts = not episode.ended and self.data_until >= alert.closed_at + _REPAIR_SHOWN
            if lasts and alert.cause == "repaired":
                fields = {"closed_at": None, "cause": None, "acknowledged_at": None}
                self._log(alert, "reopened", "it was closed as repaired, but goes on")
                if alert.announced:
                    self._announce(alert.id, "reopened")
        elif not alert.announced and self._is_news(episode):
            fields = {"announced": True}
            self._announce(alert.id, *_first_events(episode))
        elif alert.announced and bool(episode.ended) != bool(alert.episode.ended):
            fields = {} if episode.ended else {"acknowledged_at": None}
            self._announce(alert.id, "ended" if episode.ended else "reopened")
        if fields or episode != alert.episode:
            store.alerts.revise(self.transaction, alert.id, episode, **fields)

    def _withdraw(self, alert: StoredAlert, episode: Episode) -> None:
        store.alerts.revise(self.transaction, alert.id, episode, withdrawn=True)
        self._log(alert, "withdrawn", "later data or settings show no such episode")
        if alert.announced:
            self._announce(alert.id, "withdrawn")

    def _is_news(self, episode: Episode) -> bool:
        return (episode.ended or self.data_until) >= self.now - NEWS

    def _announce(self, alert_id: int, *events: Event) -> None:
        for event in events:
            store.alerts.announce(self.transaction, alert_id, event, self.now)

    def _log(self, alert: StoredAlert, action: str, text: str) -> None:
        store.alerts.log(self.transaction, alert.id, Action(self.now, "heatbound", action, text))


def _first_events(episode: Episode) -> tuple[Event, ...]:
    return ("opened", "ended") if episode.ended else ("opened",)
