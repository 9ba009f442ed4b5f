"""The overview."""

from fastapi import APIRouter, Response

from heatbound.web.gate import Reader

router = APIRouter()


@router.get("/")
def overview(visit: Reader) -> Response:
    return visit.render("overview/empty.html")
