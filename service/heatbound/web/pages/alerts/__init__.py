"""The alerts pages."""

from fastapi import APIRouter

router = APIRouter()
