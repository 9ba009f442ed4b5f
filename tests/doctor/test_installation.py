"""Settings, the folder, the database, keys and notifications."""

import re
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import make_url, text

from heatbound import store
from heatbound.cli.installation import opened
from heatbound.operations import notify
from heatbound.operations.keys import create_key
from heatbound.operations.users import create_user
from heatbound.runtime.doctor import database as checks
from heatbound.runtime.settings import FOLDER_VARIABLES, load_settings
from heatbound.store import diagnosis, migrate
from heatbound.store.database import Database
from heatbound_collectors.sink import Message, Parcel
from tests.alerts.support import leaking, receiver, this_hour
from tests.support.site import START, Installation, record, station
from tests.support.waiting import free_port, wait_for


def files():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_it_creates_and_changes_nothing(heatbound, doctor, monkeypatch):
    doctor(ok=False).has("fault", "no Heatbound data")
    with monkeypatch.context() as remote:
        remote.setenv("HEATBOUND_INGEST_KEY", "some key")
        doctor(ok=True).has("ok", "remote collector")
    assert files() == {}
    heatbound.apply(station())
    load_settings().open_spool("remote").close()
    before = files()
    doctor(ok=True).has("warning", "no user is an admin").has("ok", "all hours are computed")
    assert "Faults: 0." in heatbound("doctor").out
    assert files() == before


def test_variables(heatbound, doctor, monkeypatch):
    duty = {"id": "duty", "apprise_env": "HEATBOUND_DUTY_MAIL"}
    heatbound.apply(station(), notifications=[duty])
    for name in ("HEATBOUND_DUTY_MALE", "HEATBOUND_DATABSE_URL", "HEATBOND_LOG_LEVEL"):
        monkeypatch.setenv(name, "hunter2")
    monkeypatch.setenv("HEATBOUND_MBUS_KEY_12345678", "hunter2")
    monkeypatch.setenv("HEATBOUND_PROFILES", "absent")
    report = doctor(ok=False)
    report.has("fault", "HEATBOUND_DUTY_MAIL is not set", "notification duty")
    report.has("warning", "DUTY_MALE", "mean HEATBOUND_DUTY_MAIL?")
    report.has("warning", "DATABSE", "mean HEATBOUND_DATABASE_URL?")
    report.has("warning", "HEATBOND", "mean HEATBOUND_LOG_LEVEL?")
    report.has("fault", "KEY_12345678 is not 32").has("fault", "absent, which is not a folder")
    monkeypatch.setenv("HEATBOUND_DUTY_MAIL", "hunter2")
    assert "hunter2" not in report.text + doctor(ok=False).has("fault", "Apprise accepts").text
    monkeypatch.setenv("HEATBOUND_SPOOL_MAX_MB", "lots")
    doctor(ok=False).has("fault", "HEATBOUND_SPOOL_MAX_MB")


def test_every_variable_that_the_code_reads_is_known():
    root = Path(__file__).parents[2]
    sources = [p.read_text() for d in ("service", "collectors") for p in (root / d).rglob("*.py")]
    read = re.findall(r'environ(?:\.get\(|\[)"(HEATBOUND_\w+)"', "".join(sources))
    assert set(read) == set(FOLDER_VARIABLES)


def test_the_folder_and_its_spools(heatbound, doctor, monkeypatch):
    heatbound.apply(station())
    with opened(create=False) as database:
        own = database.write(store.meters.installation_id)
    for name in (own, "foreign"):
        with closing(load_settings().open_spool(name)) as spool:
            for _ in range(3):
                spool.deliver(Parcel("mbus", [Message("gateway", START, bytes(300_000))]))
            spool.set_aside(spool.oldest(1)[0], "too large")
    report = doctor(ok=True).has("warning", "that wait", f"{own}: 2")
    report.has("warning", "refused: 1", "too large").has("warning", "another database: 3")

    monkeypatch.setenv("HEATBOUND_SPOOL_MAX_MB", "1")
    Path("heatbound-data/spool/foreign/spool.sqlite3").write_bytes(b"torn" * 100)
    usage = shutil.disk_usage(".")._replace(free=10**7)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    report = doctor(ok=False).has("fault", "spool is full").has("fault", "0.01 GB free")
    report.has("fault", "cannot read the spool")
    monkeypatch.setenv("HEATBOUND_DATA_DIR", "site.yaml/data")
    doctor(ok=False).has("fault", "cannot write to", "site.yaml")


def test_a_schema_of_another_release_is_left_as_it_is(doctor):
    with closing(Database.connect(None, Path("heatbound-data"), create=True)) as database:
        database.write(lambda transaction: migrate.upgrade(transaction, "0004"))
    for _ in range(2):
        doctor(ok=False).has("fault", "older schema", "heatbound backup")
    with closing(sqlite3.connect("heatbound-data/heatbound.sqlite3")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    doctor(ok=False).has("fault", "upgrade Heatbound")


def test_postgresql(heatbound, doctor, timescale_url, monkeypatch):
    heatbound.use(timescale_url)
    doctor(ok=True).has("ok", "with TimescaleDB")
    assert files() == {}
    options = "-c synchronous_commit=off -c default_transaction_read_only=on"
    careless = make_url(timescale_url).update_query_dict({"options": options})
    heatbound.use(careless.render_as_string(hide_password=False))
    true_time = diagnosis.database_time
    monkeypatch.setattr(diagnosis, "database_time", lambda tx: true_time(tx) + timedelta(hours=1))
    report = doctor(ok=False).has("fault", "synchronous_commit is off")
    report.has("fault", "takes no writes").has("warning", "clock differs", "+3,")

    heatbound.use(f"postgresql://me:hunter2@127.0.0.1:{free_port()}/db")
    assert "hunter2" not in doctor(ok=False).has("fault", "See that the server runs").text


def test_postgresql_without_timescaledb(heatbound, doctor, new_url):
    heatbound.use(url := new_url())
    heatbound.apply(station())
    with psycopg.connect(url) as connection:
        connection.execute("DROP EXTENSION timescaledb CASCADE")
    doctor(ok=True).has("warning", "has no TimescaleDB")


def test_a_backlog_is_a_fault_only_if_no_worker_takes_it(site, monkeypatch):
    site.post(record(0), compute=False)
    monkeypatch.setattr(checks, "WATCH_S", 0.2)
    assert checks.check_backlog(site.database).level == "fault"

    monkeypatch.setattr(checks, "WATCH_S", 60)
    looks, look = [], diagnosis.oldest_marks
    monkeypatch.setattr(diagnosis, "oldest_marks", lambda tx: looks.append(look(tx)) or looks[-1])
    with ThreadPoolExecutor() as pool:
        finding = pool.submit(checks.check_backlog, site.database)
        wait_for(lambda: looks)
        site.compute()
        assert finding.result().text.endswith("1; a worker is taking them")


def test_a_slow_worker_is_no_fault(timescale_url):
    with closing(Database.open(timescale_url, Path(), create=False)) as database:

        def work(transaction):
            assert transaction.execute(text("DELETE FROM stale")).rowcount
            return checks.check_backlog(database)

        site = Installation(database)
        site.apply(station())
        site.post(record(0), compute=False)
        assert database.write(work).level == "ok"


def test_keys_that_expire_with_no_successor(doctor):
    soon = datetime.now(UTC) + timedelta(days=3)
    with opened(create=True) as database:
        create_user(database, "ann", "a long password", "admin", actor="test")
        for name, end in (("erp", soon), ("gis", soon), ("gis", None), ("far", soon.replace(2096))):
            create_key(database, name, "viewer", expires_at=end)
    (finding,) = [f for f in doctor(ok=True).findings if f["area"] == "access"]
    assert finding["text"] == f"keys that expire soon: erp ({soon:%Y-%m-%d})"


@pytest.mark.parametrize("is_tried", [True, False])
def test_notifications_that_do_not_get_out(heatbound, doctor, monkeypatch, is_tried):
    monkeypatch.setenv("HEATBOUND_HOOK_KEY", "a signing key")
    with receiver() as hook, opened(create=True) as database:
        hook.status, site = 500, Installation(database)
        target = {"id": "scada", "webhook": hook.url, "secret_env": "HEATBOUND_HOOK_KEY"}
        site.apply(station(), notifications=[target])
        site.post(leaking(this_hour() - 2))
        doctor(ok=True)
        with monkeypatch.context() as later:
            later.setattr("heatbound.runtime.doctor.notifications._OVERDUE_S", 0)
            doctor(ok=False).has("fault", "alerts wait since", "the alerts role")
        notify.route(database, datetime.now(UTC) - timedelta(hours=1))
        if is_tried:
            notify.deliver(database, *notify.targets_named(database, []), datetime.now(UTC))
        cause = "the webhook answered 500" if is_tried else "nothing sends them"
        doctor(ok=False).has("fault", "scada has 1 waiting", cause)
        assert len(hook.requests) == is_tried
