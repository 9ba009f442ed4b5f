"""Stores a site file's settings, all or none. Leaving something out never deletes it."""

from heatbound import store
from heatbound.operations.site_plan import Change, Plan, Stored
from heatbound.site.file import SiteFile
from heatbound.site.model import SECTIONS
from heatbound.store.database import Database, Transaction
from heatbound.store.sight import require_whole
from heatbound_collectors.parsing import LATEST


def preview(database: Database | None, site_file: SiteFile, since: str | None) -> list[Change]:
    """What `apply` would change. With no database, all is new."""
    if database is None:
        return Plan(Stored(), site_file, since).changes
    with database.read() as transaction:
        return Plan(_load(transaction), site_file, since).changes


def apply(
    database: Database, site_file: SiteFile, since: str | None, actor: str
) -> tuple[list[Change], set[int]]:
    """The changes, and the circuits whose hours are stale because of them."""
    return database.write(lambda transaction: apply_within(transaction, site_file, since, actor))


def apply_within(
    transaction: Transaction, site_file: SiteFile, since: str | None, actor: str
) -> tuple[list[Change], set[int]]:
    store.site.lock_settings(transaction)
    plan = Plan(_load(transaction), site_file, since)
    for change in plan.changes:
        change.save(transaction)
        store.site.log_change(
            transaction, plan.now, actor, change.subject, change.since, change.details
        )
    spans = [(circuit_id, start, LATEST) for circuit_id, start in plan.stale_from.items()]
    store.stale.mark(transaction, spans, "altered")
    return plan.changes, set(plan.stale_from)


def _load(transaction: Transaction) -> Stored:
    require_whole(transaction)
    stations = {station.id: station for station in store.site.stations(transaction)}
    circuit_ids = {circuit.path: circuit.id for circuit in store.site.circuits(transaction)}
    return Stored(
        stations,
        circuit_ids,
        store.site.timelines(transaction, circuit_ids.values()),
        store.readings.with_readings(transaction),
        store.site.meters(transaction),
        store.site.contracts(transaction, stations),
        {name: store.site.entries(transaction, kind) for kind, name in SECTIONS.items()},
    )
