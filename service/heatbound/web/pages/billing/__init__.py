"""Billing: the month's readiness, and its statements."""

from fastapi import APIRouter

from heatbound.operations.access import Caller

router = APIRouter(prefix="/billing")


def is_offered(caller: Caller) -> bool:
    return True
