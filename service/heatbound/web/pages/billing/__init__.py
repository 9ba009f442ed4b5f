"""Billing: the month's readiness, and its statements."""

from fastapi import APIRouter

from heatbound.operations.access import Caller
from heatbound.web.pages.billing import closing, month, preview, statement

router = APIRouter()
for _page in (month, closing, preview, statement):
    router.include_router(_page.router, prefix="/billing")


def is_offered(caller: Caller) -> bool:
    return True
