"""Runs every check that the state of the installation allows."""

from contextlib import closing
from typing import get_args

from pydantic import ValidationError

from heatbound.errors import HeatboundError, InputError, NotFoundError, OlderSchemaError
from heatbound.runtime.doctor.access import check_access
from heatbound.runtime.doctor.database import check_backlog, check_server
from heatbound.runtime.doctor.environment import check_environment
from heatbound.runtime.doctor.facts import Facts, read_facts
from heatbound.runtime.doctor.findings import Area, Finding
from heatbound.runtime.doctor.folder import check_folder
from heatbound.runtime.doctor.links import check_links
from heatbound.runtime.doctor.meters import check_meters
from heatbound.runtime.doctor.notifications import check_notifications
from heatbound.runtime.logs import Mask
from heatbound.runtime.settings import Settings, load_settings
from heatbound.store import diagnosis, migrate
from heatbound_migrations import HEAD

_AREAS: tuple[Area, ...] = get_args(Area)
_REST = "The checks that need the database were not made."


def examine() -> list[Finding]:
    try:
        settings = load_settings()
    except InputError as error:
        advice = "Mend or unset it. No other check was made."
        return [Finding("settings", "fault", str(error), advice)]
    found: list[Finding] = []
    facts = _examine_database(settings, found)
    found += check_environment(facts)
    found += check_folder(settings, facts)
    if facts:
        for check in (check_access, check_links, check_meters, check_notifications):
            found += check(facts)
    for area in _AREAS if facts else _AREAS[:1]:
        if all(finding.area != area for finding in found):
            found.append(Finding(area, "ok", "nothing to mend"))
    mask = Mask(settings.secrets())
    found.sort(key=lambda finding: _AREAS.index(finding.area))
    return [finding._replace(text=mask(finding.text)) for finding in found]


def _examine_database(settings: Settings, found: list[Finding]) -> Facts | None:
    try:
        with closing(settings.connect_database(create=False)) as database:
            with database.read() as transaction:
                diagnosis.limit_waiting(transaction)
                migrate.is_current(transaction, create=False)
                found.append(Finding("database", "ok", f"{database.description}, schema {HEAD}"))
                found += check_server(transaction)
            found.append(check_backlog(database))
            # Last, so that the leases are fresh when the buses are tried.
            with database.read() as transaction:
                return read_facts(transaction)
    except HeatboundError as error:
        found.append(_unusable(error, settings))
    except ValidationError as error:
        text = f"the stored settings cannot be read here: {error.errors()[0]['msg']}"
        advice = f"Give this host the service's HEATBOUND_PROFILES. {_REST}"
        found.append(Finding("settings", "fault", text, advice))
    return None


def _unusable(error: HeatboundError, settings: Settings) -> Finding:
    if isinstance(error, NotFoundError) and settings.ingest_key and not settings.database_url:
        return Finding("database", "ok", "there is none, as befits a remote collector")
    advice = ""
    if isinstance(error, OlderSchemaError):
        advice = "Run `heatbound backup FILE` first. "
    elif error.__cause__:  # the database's own words; ours say what to do
        advice = (
            "See that the server runs, that HEATBOUND_DATABASE_URL is right, and that no upgrade "
            "or restore is under way. "
            if settings.database_url
            else "Check the file's owner and its disk; if it is damaged, restore a backup. "
        )
    return Finding("database", "fault", str(error), advice + _REST)
