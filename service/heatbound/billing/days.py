"""The daily table."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from heatbound.billing.slices import Slices
from heatbound.billing.statement import Row
from heatbound.billing.substitution import Substitution
from heatbound.billing.timers import COUNTED, LOST, NO_TIME_H, Times, hours_in
from heatbound.hours.clock import to_us
from heatbound.hours.results import CircuitResult
from heatbound.hours.table import MEANS, Groups
from heatbound.metrology.arrays import Ints
from heatbound.metrology.quantity import or_null


def table_rows(
    slices: Slices, times: Times, substitution: Substitution, edges: Sequence[datetime]
) -> list[Row]:
    """One row between each two edges. Temperatures and pressures are weighted by mass."""
    edges_us = np.array([to_us(edge) for edge in edges])
    groups = Groups(np.searchsorted(edges_us, slices.start_us, "right") - 1, len(edges) - 1)
    left_out_gj = np.nan_to_num(slices.column("heat_gj")) * ~substitution.kept
    columns = {
        "left_out": groups.sum(left_out_gj) * slices.per_gj,
        "substituted": groups.sum(substitution.heat_gj) * slices.per_gj,
        "mass_difference_t": groups.sum(
            slices.column("supply_mass_t") - slices.column("return_mass_t")
        ),
        "working_h": groups.sum(hours_in(times, COUNTED)),
        "idle_h": groups.sum(hours_in(times, (*LOST, "shut_off"))),
    }
    for name, weight in MEANS.items():
        columns[name] = groups.mean(slices.column(name), slices.column(weight))
    columns["delta_t_k"] = columns["supply_temp_c"] - columns["return_temp_c"]
    events = {state: groups.sum(h) > NO_TIME_H for state, h in times.items() if state != "working"}
    faults, zone = _fault_codes(slices, edges_us), slices.inputs.zone
    return [
        Row.model_validate(
            {name: _tidy(column[index]) for name, column in columns.items()}
            | _quantities(result)
            | {
                "start": edges[index].astimezone(zone),
                "end": edges[index + 1].astimezone(zone),
                "events": [state for state, happened in events.items() if happened[index]],
                "faults": sorted(faults[index]),
            }
        )
        for index, result in enumerate(slices.results(edges_us))
    ]


def _tidy(figure: float | None) -> float | None:
    """Without the last bits, which sharing a record among hours and adding them back leaves."""
    return None if figure is None else or_null(round(float(figure), 9))


def _quantities(result: CircuitResult) -> dict[str, float | None]:
    figures = {}
    for name in ("heat", "supply_mass", "return_mass", "drawn_mass"):
        quantity, unit = getattr(result, name), "" if name == "heat" else "_t"
        figures[f"{name}{unit}"] = _tidy(quantity and quantity.value)
        figures[f"{name}_bound{unit}"] = _tidy(quantity and quantity.bound)
    return figures


def _fault_codes(slices: Slices, edges_us: Ints) -> list[set[str]]:
    codes: list[set[str]] = [set() for _ in edges_us[1:]]
    for source in slices.sources:
        for index, reading in enumerate(source.readings):
            if reading.faults:
                start_us = source.start_us[index]
                end_us = max(source.end_us[index], start_us + 1)
                for row in np.flatnonzero((edges_us[1:] > start_us) & (edges_us[:-1] < end_us)):
                    codes[row].update(map(str, reading.faults))
    return codes
