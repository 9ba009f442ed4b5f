"""A change of settings as a page shows it, and the step from its preview to its confirmation."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from fastapi import Response

from heatbound.errors import ConflictError, HeatboundError
from heatbound.operations.edit_site import OutdatedPreviewError, Proposal, confirm, propose
from heatbound.operations.site_plan import Change
from heatbound.site.changes import defaults_taken
from heatbound.site.file import SiteFile
from heatbound.web.forms import REFUSALS, FieldError
from heatbound.web.pages.data.words import Words
from heatbound.web.pages.settings import fields
from heatbound.web.visit import Visit
from heatbound.web.wording import N_

_DIFFERENCE = re.compile(r"([\w.-]+): (?:(.*?) → )?(.*?)(?: \(was set from (\S+)\))?", re.DOTALL)
_SUBJECTS = {
    "station": N_("Station"),
    "circuit": N_("Circuit"),
    "meter": N_("Meter"),
    "contract": N_("Contract"),
    "zone": N_("Zone"),
    "notification": N_("Notification"),
    "user": N_("User"),
    "key": N_("Key"),
}
_OTHER_LABELS = {"instruments.from_passport": N_("Passport")}
_RIGHTS = re.compile(r"(created: )?role (\w+), (.*?)(?:, until (.*))?")


class Line(NamedTuple):
    """With no key, `new` is a sentence."""

    key: str
    label: str | None = None
    old: str | None = None
    new: str = ""
    was_from: str | None = None


@dataclass(frozen=True)
class Telling:
    visit: Visit

    def subject(self, subject: str) -> tuple[str, str]:
        kind, _, name = subject.partition(" ")
        return (self.visit._(_SUBJECTS[kind]), name) if kind in _SUBJECTS else ("", subject)

    def line(self, detail: str) -> Line:
        found = _DIFFERENCE.fullmatch(detail)
        if not found or self.rights(detail):
            return Line("", new=self.visit.relay(detail))
        key, old, new, was_from = found.groups()
        label = fields.BY_KEY[key].label if key in fields.BY_KEY else _OTHER_LABELS.get(key)
        shown_old = None if old is None else self.value(key, old)
        return Line(key, label and self.visit._(label), shown_old, self.value(key, new), was_from)

    def rights(self, detail: str) -> tuple[str | None, ...] | None:
        """A user's or a key's: whether it is new, its role, its stations and its expiry."""
        found = _RIGHTS.fullmatch(detail)
        return found.groups() if found else None

    def value(self, key: str, text: str) -> str:
        field = fields.BY_KEY.get(key)
        if re.fullmatch(r'\["[^"]*"(, "[^"]*")*\]', text):
            text = (" " if key == "draw_pipes" else "; ").join(re.findall(r'"([^"]*)"', text))
        if field and (label := dict(field.choices).get(text)):
            return self.visit._(label)
        if text in ("not set", "null"):
            return self.visit._("not set")
        if field and field.kind == "number" and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
            return self.visit.show.number(Decimal(text))
        return text


def render(visit: Visit, template: str, /, **values: Any) -> Response:
    shared: dict[str, Any] = {"F": fields, "tell": Telling(visit), "words": Words(visit)}
    return visit.render(f"settings/{template}.html", **shared, **values)


@dataclass(frozen=True)
class Review:
    site_file: SiteFile
    proposal: Proposal

    def entered(self, change: Change) -> list[str]:
        """What a form has said of a new entry, as against the defaults that it takes."""
        given, kind = self.site_file.given, change.subject.partition(" ")[0]
        entry = given["meters"][0] if kind == "meter" else given["stations"][0]
        entry = entry["circuits"][0] if kind == "circuit" else entry
        return defaults_taken({}, {k: v for k, v in entry.items() if k not in ("id", "circuits")})


def review_or_apply(
    visit: Visit,
    build: Callable[[], tuple[SiteFile, str | None]],
    check: Callable[[Proposal], None] = lambda _: None,
) -> Review | SiteFile | None:
    """A preview; the settings, once they are stored; or None, with the form refused."""
    try:
        site_file, since = build()
        proposal = propose(visit.database, site_file, since)
        check(proposal)
        if visit.text("step") != "confirm":
            return Review(site_file, proposal)
        try:
            confirm(visit.database, site_file, since, visit.text("seal"), visit.caller.actor)
        except OutdatedPreviewError:
            cause = visit._(
                "Nothing was saved: the form, the hour or the stored settings changed after the "
                "preview. Check the change as it is now, and confirm it again"
            )
            visit.refused(ConflictError(cause), "seal")
            return Review(site_file, propose(visit.database, site_file, since))
    except REFUSALS as error:
        visit.refused(_in_the_forms_words(visit, error))
        return None
    return site_file


def _in_the_forms_words(visit: Visit, error: HeatboundError) -> HeatboundError:
    if isinstance(error, FieldError):
        return error
    if "say from when this holds" in str(error):
        cause = visit._("The file changes settings that have readings. Say from when it holds")
        return FieldError("since", cause)
    if "--from always" in str(error):
        cause = visit._("A time zone, a source or a duty can be changed only for all time")
        return FieldError("since", cause)
    if "give the date of the last verification" in str(error) and "verified" in visit.form:
        return FieldError("verified", visit._("Give the last verification’s date, not the next’s"))
    return error
