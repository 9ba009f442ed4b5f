"""Meters and data: links, uploads and corrections."""

from fastapi import APIRouter

from heatbound.operations.access import Caller

router = APIRouter(prefix="/data")


def is_offered(caller: Caller) -> bool:
    return True
