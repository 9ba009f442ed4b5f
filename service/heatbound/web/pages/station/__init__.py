"""The station pages."""

from fastapi import APIRouter

router = APIRouter()
