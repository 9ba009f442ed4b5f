"""April 2026 in Moscow: 30 days, 720 hours. Heat is given in Gcal."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from tests.support.site import circuit, record, station

APRIL = datetime.fromisoformat("2026-04-01T00:00:00+03:00")
GJ_PER_GCAL = 4.1868
LINES = ("measured", "substituted", "leak", "losses", "cold_water")
RULES = {"unit": "Gcal", "rules": "ru-1034"}


def april(hours):
    return (APRIL + timedelta(hours=hours)).isoformat()


def span(hour, hours, gcal=None, **fields):
    """A record of 10 t/h at 90/60 °C, whose register says `gcal`."""
    heat = {} if gcal is None else {"heat_gj": gcal * GJ_PER_GCAL}
    return record(0, hours, start=april(hour), end=april(hour + hours), **heat | fields)


def days(numbers=range(30), gcal=7.2, **fields):
    """Daily records. Day 0 is 1 April."""
    return [span(24 * number, 24, gcal, **fields) for number in numbers]


def counter(hour, **fields):
    return {"circuit": "block/heating", "time": april(hour), **fields}


def agree(site, *circuits, since="always", meters=(), **contract):
    entry = station("block", *circuits or [circuit()], source="chp", contract=contract)
    site.apply(entry, since=since, meters=list(meters))
    site.compute()


def send(site, path, body, status=200, **parameters):
    answer = site.api.post(f"/v1/{path}", json=body, params=parameters)
    assert answer.status_code == status, answer.text
    site.compute()
    return answer.json()


def issue(site, status=200, **request):
    """Every statement is checked to add up."""
    body = {"station": "block"} | (
        request if "start" in request else {"month": "2026-04"} | request
    )
    statement = send(site, "statements", body, status)
    if status != 200:
        return statement["detail"]
    payable = statement["payable"]
    for lines in (payable, *payable["circuits"].values()):
        assert sum(Decimal(lines[name] or 0) for name in LINES) == Decimal(lines["total"] or 0)
    length = datetime.fromisoformat(statement["end"]) - datetime.fromisoformat(statement["start"])
    for sheet in statement["circuits"].values():
        assert abs(sum(sheet["time"].values()) - length.total_seconds() / 3600) < 1e-4
    return statement


def amounts(statement, *names):
    return [statement["payable"][name] for name in names or ("measured", "substituted", "total")]


def times(statement):
    return {state: h for state, h in statement["circuits"]["heating"]["time"].items() if h}


def warnings(statement):
    return {warning["code"] for warning in statement["circuits"]["heating"]["warnings"]}


def mark(site, kind, hour, hours):
    when = {"start": april(hour), "end": april(hour + hours)}
    body = {"kind": kind, "circuits": ["block/heating"], "reason": "test", **when}
    return send(site, "corrections/mark", body)


def declare_leak(site, mass_t, hour, hours):
    when = {"start": april(hour), "end": april(hour + hours)}
    body = {"circuit": "block/heating", "mass_t": mass_t, "reason": "test", **when}
    return send(site, "corrections/leak", body)


def weather(site, temps_c):
    listed = [
        {"day": str(date(2026, 4, 1) + timedelta(n)), "temp_c": t} for n, t in enumerate(temps_c)
    ]
    return send(site, "sources/chp/outdoor-temperatures", {"days": listed})
