"""The dashboard's application: its areas, each behind the gate."""

from collections.abc import Callable
from typing import NamedTuple

from fastapi import APIRouter, Depends, FastAPI

from heatbound.default_headers import DefaultHeaders
from heatbound.operations.access import Caller
from heatbound.operations.memo import Memo
from heatbound.operations.tallies import TallyKeeper
from heatbound.store.database import Database
from heatbound.web import assets, problems
from heatbound.web.demo import Demo
from heatbound.web.gate import HEADERS, BodyLimit, gate
from heatbound.web.pages import (
    account,
    accuracy,
    alerts,
    billing,
    data,
    overview,
    settings,
    station,
)
from heatbound.web.wording import N_


class Tab(NamedTuple):
    area: str
    path: str
    label: str
    is_offered: Callable[[Caller], bool] = lambda _: True


_TABS = (
    Tab("overview", "/", N_("Overview")),
    Tab("alerts", "/alerts", N_("Alerts")),
    Tab("billing", "/billing", N_("Billing"), billing.is_offered),
    Tab("accuracy", "/accuracy", N_("Accuracy"), accuracy.is_offered),
    Tab("data", "/data", N_("Meters and data"), data.is_offered),
    Tab("settings", "/settings", N_("Settings"), settings.is_offered),
)
_AREAS: dict[str, APIRouter] = {
    "account": account.router,
    "overview": overview.router,
    "station": station.router,
    "alerts": alerts.router,
    "billing": billing.router,
    "accuracy": accuracy.router,
    "data": data.router,
    "settings": settings.router,
}


def create_dashboard(database: Database, demo: Demo | None = None) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.state.database, app.state.demo, app.state.tabs = database, demo, _TABS
    app.state.memo = Memo()
    app.state.tally_keeper = TallyKeeper()
    app.add_middleware(BodyLimit)
    app.add_middleware(DefaultHeaders, headers=HEADERS)
    problems.install(app)
    app.include_router(assets.router)
    app.include_router(account.public, dependencies=[Depends(gate("account", is_public=True))])
    for area, router in _AREAS.items():
        app.include_router(router, dependencies=[Depends(gate(area))])
    return app
