"""Settings: stations, meters, users and keys."""

from fastapi import APIRouter

from heatbound.operations.access import Caller

router = APIRouter(prefix="/settings")


def is_offered(caller: Caller) -> bool:
    return caller.has_role("admin")
