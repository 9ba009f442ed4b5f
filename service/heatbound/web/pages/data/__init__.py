"""Meters and data: links, uploads and corrections."""

from fastapi import APIRouter

from heatbound.operations.access import Caller
from heatbound.web.pages.data import batches, doubts, events, meters, upload

router = APIRouter()
for _part in (meters, upload, batches, doubts, events):
    router.include_router(_part.router, prefix="/data")


def is_offered(caller: Caller) -> bool:
    return True
