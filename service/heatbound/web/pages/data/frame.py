"""What the pages of this area share."""

from typing import Annotated, Any

from fastapi import Depends, Response

from heatbound.operations.corrections.entry import Outcome
from heatbound.web.gate import Reader
from heatbound.web.pages.data.advice import reworded
from heatbound.web.pages.data.words import Words
from heatbound.web.visit import Visit

PAGE_SIZE = 50


def may_correct(visit: Visit) -> bool:
    return visit.caller.has_role("dispatcher", "billing")


def _corrector(visit: Reader) -> Visit:
    visit.caller.require_role("dispatcher", "billing")
    return visit


Corrector = Annotated[Visit, Depends(_corrector)]


def render(visit: Visit, template: str, /, **values: Any) -> Response:
    return visit.render(
        f"data/{template}.html",
        words=Words(visit),
        may_correct=may_correct(visit),
        is_whole=visit.caller.stations is None,
        **values,
    )


def corrected(visit: Visit, outcome: Outcome, done: str, back: str | None = None) -> Response:
    """Advice gets a page of its own: it may be long, and must not be missed."""
    back = back or visit.here()
    if not outcome.advice:
        return visit.redirect(back, done)
    advice = [reworded(visit, sentence) for sentence in outcome.advice]
    return render(visit, "advice", done=done, advice=advice, back=back)
