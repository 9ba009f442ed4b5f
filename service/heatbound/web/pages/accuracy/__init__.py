"""Accuracy: where heat is uncertain, and what would help."""

from fastapi import APIRouter

from heatbound.operations.access import Caller

router = APIRouter(prefix="/accuracy")


def is_offered(caller: Caller) -> bool:
    return True
