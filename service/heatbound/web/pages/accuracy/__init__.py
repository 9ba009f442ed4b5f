"""Accuracy: where heat is uncertain, and what would help."""

from fastapi import APIRouter

from heatbound.operations.access import Caller
from heatbound.web.pages.accuracy import ranking, verifications, zones

router = APIRouter()
for _page in (ranking, verifications, zones):
    router.include_router(_page.router, prefix="/accuracy")


def is_offered(caller: Caller) -> bool:
    return True
