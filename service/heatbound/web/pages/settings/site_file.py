"""The site file: downloading it, and applying one after a preview."""

from datetime import date
from functools import partial

from fastapi import APIRouter, Response

from heatbound.operations.stations import export_site
from heatbound.site.file import SiteFile, read_site_file
from heatbound.web.forms import REFUSALS, FieldError
from heatbound.web.gate import Admin
from heatbound.web.pages.data.carried import Carried, carried_file
from heatbound.web.pages.settings.review import render, review_or_apply
from heatbound.web.visit import Visit, download

router = APIRouter()


@router.get("/site.yaml")
def exported(visit: Admin) -> Response:
    return download(export_site(visit.database).encode(), "site.yaml", "application/yaml")


@router.get("/file")
def site_file(visit: Admin) -> Response:
    return render(visit, "file", file=None, review=None)


@router.post("/file")
def apply_file(visit: Admin) -> Response:
    try:
        file = carried_file(visit)
    except REFUSALS as error:
        return site_file(visit.refused(error))
    review = review_or_apply(visit, partial(_read, visit, file))
    if isinstance(review, SiteFile):
        return visit.redirect(visit.url("/settings/changes"), visit._("The site file is applied."))
    return render(visit, "file", file=file, review=review)


def _read(visit: Visit, file: Carried) -> tuple[SiteFile, str | None]:
    since: str | None = visit.picked("since", ("", "now", "time", "always")) or None
    if since == "time":
        try:
            since = date.fromisoformat(visit.required("since_time")).isoformat()
        except ValueError:
            raise FieldError("since_time", visit._("Enter a date")) from None
    return read_site_file(file.content, file.name), since
