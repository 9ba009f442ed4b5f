"""A statement from its inputs. Issuing, previewing and auditing all call this."""

import math

import numpy as np

from heatbound.billing.circuit import Bill, bill_circuit
from heatbound.billing.inputs import Inputs
from heatbound.billing.lines import station_lines
from heatbound.billing.slices import Slices, served_hours
from heatbound.billing.statement import Content, Heading
from heatbound.errors import ConflictError
from heatbound.hours.clock import to_us
from heatbound.hours.periods import circuit_results, station_period


def compose(inputs: Inputs) -> Content:
    """Raises ConflictError, which names the cause, where the rules give no figure."""
    inputs.require_one_contract()
    contract = inputs.contract
    ends_us = np.array([to_us(inputs.start), to_us(inputs.end)])
    results, bills = {}, {}
    for name in inputs.circuits:
        hours = served_hours(inputs, name)
        results[name] = circuit_results(hours, ends_us, contract.unit, inputs.zone)[0]
        if contract.terms(name).billed:
            bills[name] = bill_circuit(Slices(inputs, name, hours), results[name])
    if not bills:
        raise ConflictError(f"station {inputs.station} has no circuit to bill")
    heating = {name: bill for name, bill in bills.items() if not bill.sheet.is_cooling}
    cooling = {name: bill.lines for name, bill in bills.items() if bill.sheet.is_cooling}
    start, end = inputs.start.astimezone(inputs.zone), inputs.end.astimezone(inputs.zone)
    return Content(
        station=inputs.station,
        start=start,
        end=end,
        unit=contract.unit,
        complete=all(bill.is_complete for bill in bills.values()),
        heading=Heading(
            station_name=inputs.station_name,
            timezone=inputs.zone.key,
            customer=contract.customer,
            address=contract.address,
            contract_number=contract.number,
            supplier=contract.supplier,
            rule_set=contract.rules.name if contract.rules else None,
            language=contract.language,
            decimals=contract.decimals,
        ),
        payable=station_lines({name: bill.lines for name, bill in heating.items()}),
        payable_cooling=station_lines(cooling) if cooling else None,
        measured_bound=_added_bounds(heating),
        total=station_period(start, end, results),
        circuits={name: bill.sheet for name, bill in bills.items()},
    )


def _added_bounds(bills: dict[str, Bill]) -> float | None:
    bounds = [bill.sheet.measured.bound for bill in bills.values() if bill.sheet.measured]
    known = [bound for bound in bounds if bound is not None]
    return math.fsum(known) if known and len(known) == len(bounds) else None
