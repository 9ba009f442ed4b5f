"""Settings: stations, meters, users and keys."""

from fastapi import APIRouter

from heatbound.operations.access import Caller
from heatbound.web.pages.settings import access, changes, circuits, meters, site_file, stations

router = APIRouter()
for _part in (stations, circuits, meters, site_file, access, changes):
    router.include_router(_part.router, prefix="/settings")


def is_offered(caller: Caller) -> bool:
    return caller.has_role("admin")
