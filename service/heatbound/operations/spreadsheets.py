"""Figures as CSV and xlsx: a row for each circuit and period, and one for the station."""

import io
from typing import TYPE_CHECKING, Any

from heatbound.hours.results import CircuitResult, Period
from heatbound.metrology.quantity import Quantity
from heatbound.operations.values import StationValues

if TYPE_CHECKING:
    import pandas as pd

_HEAT_PARTS = ("bound", "bound_percent", "bias", "bias_bound", "lower", "upper")


def as_csv(values: StationValues, unit: str) -> bytes:
    table = _table(values, unit)
    for name in ("start", "end"):
        table[name] = [moment.isoformat() for moment in table[name]]
    for name in ("station", "circuit"):
        # An id may begin with a minus, which a spreadsheet would take for a formula.
        table[name] = table[name].str.replace(r"^-", "'-", regex=True)
    return table.to_csv(index=False, lineterminator="\n").encode()


def as_xlsx(values: StationValues, unit: str) -> bytes:
    import pandas as pd

    table = _table(values, unit)
    # A cell has no time zone, so it holds the station's clock, with the offset beside it.
    table.insert(4, "utc_offset_h", [m.utcoffset().total_seconds() / 3600 for m in table["start"]])
    for name in ("start", "end"):
        table[name] = [moment.replace(tzinfo=None) for moment in table[name]]
    workbook = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    with pd.ExcelWriter(
        workbook, engine="xlsxwriter", engine_kwargs={"options": options}
    ) as writer:
        table.to_excel(writer, sheet_name="values", index=False, freeze_panes=(1, 4))
        writer.sheets["values"].set_column(0, len(table.columns), 19)
    return workbook.getvalue()


def _table(values: StationValues, unit: str) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and rarely needed

    rows = []
    for period in values.periods:
        parts: list[tuple[str, CircuitResult | Period]] = list(period.circuits.items())
        if len(parts) != 1:
            parts.append(("(station)", period))
        rows += [
            {
                "station": values.station,
                "circuit": name,
                "start": period.start,
                "end": period.end,
                "unit": unit,
            }
            | _figures(part)
            | {"pending": values.pending, "flags": " ".join(part.flags)}
            for name, part in parts
        ]
    return pd.DataFrame(rows)


def _figures(part: CircuitResult | Period) -> dict[str, Any]:
    figures: dict[str, Any] = {"heat": part.heat and part.heat.value}
    figures |= {f"heat_{name}": getattr(part.heat, name, None) for name in _HEAT_PARTS}
    figures |= _mass("drawn_mass", part.drawn_mass)
    if isinstance(part, Period):
        return figures | {"complete": part.complete}
    for name in ("supply_mass", "return_mass", "imbalance"):
        figures |= _mass(name, getattr(part, name))
    figures["imbalance_tolerance_t"] = part.imbalance and part.imbalance.tolerance
    for name in (
        "meter_heat",
        "recomputed_heat",
        "supply_temp_c",
        "return_temp_c",
        "basis",
        "is_cooling",
    ):
        figures[name] = getattr(part, name)
    figures |= {f"{name}_hours": hours for name, hours in part.hours}
    return figures | {"complete": not part.hours.missing}


def _mass(name: str, mass: Quantity | None) -> dict[str, float | None]:
    return {
        f"{name}_t": mass.value if mass else None,
        f"{name}_bound_t": mass.bound if mass else None,
    }
