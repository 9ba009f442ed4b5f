"""Books each new statement once, and takes back those that are revised or void.

Usage: HEATBOUND_KEY=... python billing_client.py http://127.0.0.1:8000 ledger.json
"""

import json
import os
import sys
from pathlib import Path

import httpx

url, path = sys.argv[1], Path(sys.argv[2])
api = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {os.environ['HEATBOUND_KEY']}"})
ledger = json.loads(path.read_text()) if path.exists() else {"after": 0, "booked": {}}


def statements(**parameters):
    while True:
        page = api.get("/v1/statements", params=parameters, timeout=120).raise_for_status().json()
        yield from page["items"]
        if page["next"] is None:
            return
        parameters["cursor"] = page["next"]


def take_back(statement_id):
    if entry := ledger["booked"].pop(str(statement_id), None):
        print(f"{entry['what']}: credit {entry['amount']}")


for statement in statements(after=ledger["after"]):
    take_back(statement["supersedes"])
    what, total = f"{statement['station']} {statement['month']}", statement["payable"]["total"]
    if total is None:
        print(f"{what}: no heat is known", file=sys.stderr)
    else:
        # An amount is a decimal string. Never turn it into a float.
        amount = f"{total} {statement['unit']}"
        ledger["booked"][str(statement["id"])] = {"what": what, "amount": amount}
        print(f"{what}: charge {amount}")
    ledger["after"] = statement["id"]

for statement in statements(state="void"):
    take_back(statement["id"])

path.write_text(json.dumps(ledger))
