"""Issues all that are ready. Each answer is a step, and holds the form that asks for the next."""

from collections import Counter

from fastapi import APIRouter, Response

from heatbound.billing.inputs import checked_month
from heatbound.operations.close_in_steps import EXTRAS, close_step
from heatbound.web.gate import Biller
from heatbound.web.pages.billing.month import first_day
from heatbound.web.visit import Visit

router = APIRouter()

STEP_S = 2.0
_OUTCOMES = ("issued", "revised", "unchanged", "not_ready")


@router.post("/close")
def close(visit: Biller) -> Response:
    month = checked_month(visit.required("month"))
    extras = [extra for extra in EXTRAS if extra in visit.form.getlist("extra")]
    step = close_step(
        visit.database, visit.memo, month, extras, visit.caller.actor, visit.text("after"), STEP_S
    )
    return visit.render(
        "billing/closing.html",
        month=month,
        first=first_day(month),
        extras=extras,
        step=step,
        outcomes=_so_far(visit) + step.outcomes,
    )


def _so_far(visit: Visit) -> Counter[str]:
    typed = {name: visit.text(name) for name in _OUTCOMES}
    return Counter(
        {n: int(text) for n, text in typed.items() if text.isdecimal() and len(text) < 9}
    )
