"""An explanation for a terminal. A month's is about as long as an hour's."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, tzinfo
from typing import Any

from heatbound.cli.output import decimals_for, say, say_table
from heatbound.cli.tables import with_bound
from heatbound.explain.model import (
    BatchOrigin,
    CircuitExplanation,
    Explanation,
    Figure,
    FlagMeaning,
    ReadingOrigin,
    StationFigure,
    Stretch,
)
from heatbound.hours.results import Imbalance
from heatbound.metrology.quantity import Quantity

_WIDTH = 100
_BATCHES_LISTED = 8
_NOTE_UNITS = {"leak": "t", "cold_water": "°C"}
_POSITIONS = {
    "inside": "",
    "across": "reaches beyond the period",
    "before": "before the period",
    "after": "after the period",
}


def say_explanation(explanation: Explanation) -> None:
    figure = explanation.figure
    say(f"{explanation.station}, from {_time(explanation.start)} to {_time(explanation.end)}")
    if explanation.pending:
        _item(
            "PENDING: readings await computing. The figures, terms and flags are those served "
            "now; the rest is worked out from the readings in force, and may not match them."
        )
    for total in explanation.totals:
        _say_total(total, explanation)
    if not explanation.circuits:
        say("The station has no circuits.")
    for circuit in explanation.circuits:
        quantity = getattr(circuit.result, figure)
        name = "cooling" if figure == "heat" and circuit.result.is_cooling else figure
        say(f"\n== {explanation.station}/{circuit.circuit}: {_headline(name, quantity)}")
        _say_result(circuit, quantity, figure)
        for stretch in circuit.stretches:
            _say_stretch(stretch, quantity)
        _say_terms(circuit, quantity)
        _say_origins(circuit, explanation.start.tzinfo)
        _section("Flags", map(_flag, circuit.flags))
        _section("Assumptions", (assumption.text for assumption in circuit.assumptions))
        _section("Advice", (advice.text for advice in circuit.advice))


def _time(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def _item(text: str, first: str = "  ") -> None:
    lines = textwrap.wrap(
        text, _WIDTH, initial_indent=first, subsequent_indent="    ", break_on_hyphens=False
    )
    say("\n".join(lines))


def _section(heading: str, items: Iterable[str]) -> None:
    for index, item in enumerate(items):
        if not index:
            say(f"\n{heading}")
        _item(item, "  - ")


def _table(headings: tuple[str, ...], rows: Iterable[Iterable[str]], align: str) -> None:
    say_table(("", *headings), [["", *row] for row in rows], f"<{align}")


def _plain(figure: float | None, form: str) -> str:
    return "–" if figure is None else format(figure, form)


def _headline(name: str, quantity: Quantity | None) -> str:
    name = name.replace("_", " ")
    if quantity is None:
        return f"{name} is not known"
    percent = "" if quantity.bound_percent is None else f" ({quantity.bound_percent:.2f} %)"
    return f"{name} {with_bound(quantity)} {quantity.unit}{percent}"


def _say_interval(quantity: Quantity) -> None:
    form = f".{decimals_for(quantity.bound)}f"
    if quantity.lower is not None:
        upper = "an unknown top" if quantity.upper is None else format(quantity.upper, form)
        _item(f"The truth is expected from {quantity.lower:{form}} to {upper} {quantity.unit}.")
    if quantity.bias:
        limit = _plain(quantity.bias_bound, form)
        _item(f"The bias is {quantity.bias:{form}} ± {limit} {quantity.unit}.")
    if isinstance(quantity, Imbalance):
        _item(f"Its tolerance is {quantity.tolerance:{form}} t.")


def _say_total(total: StationFigure, explanation: Explanation) -> None:
    say(f"\n== The station: {_headline(total.name, total.quantity)}")
    _say_interval(total.quantity)
    _item("It adds its circuits' values, biases and bounds: MI 2553 (3.25), (3.26).")
    rows = [
        (
            circuit.circuit,
            with_bound(getattr(circuit.result, explanation.figure)),
            _plain(total.shares_percent[circuit.circuit], ".1f"),
        )
        for circuit in explanation.circuits
        if circuit.circuit in total.shares_percent
    ]
    _table(("circuit", total.quantity.unit, "% of the bound"), rows, "<>>")
    if short := [c.circuit for c in explanation.circuits if c.result.hours.missing]:
        _item(f"The period is incomplete: hours are missing in {', '.join(short)}.")


def _say_result(circuit: CircuitExplanation, quantity: Quantity | None, figure: Figure) -> None:
    result, hours = circuit.result, circuit.result.hours
    if quantity:
        _say_interval(quantity)
    if circuit.bias:
        _item(circuit.bias)
    _item(
        f"Hours of heat: {hours.measured:g} measured, {hours.interpolated:g} interpolated, "
        f"{hours.missing:g} missing."
    )
    if figure == "heat" and result.basis:
        _item(
            f"Basis: {result.basis}. Recomputed heat is {_plain(result.recomputed_heat, '.7g')}, "
            f"and the meter's own {_plain(result.meter_heat, '.7g')}."
        )


def _inline(value: object) -> str:
    """A setting or a field, on one line."""
    if isinstance(value, Mapping):
        return "{" + _pairs(value) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "null" if value is None else str(value)


def _pairs(fields: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={_inline(value)}" for name, value in fields.items())


def _say_stretch(stretch: Stretch, quantity: Quantity | None) -> None:
    since = f"since {_time(stretch.since)}" if stretch.since else "from the beginning"
    say(f"\nFrom {_time(stretch.start)} to {_time(stretch.end)}")
    _item(f"Settings, in force {since}: {_pairs(stretch.settings)}")
    _item(f"Equation: {stretch.equation}  [{stretch.clauses}]")
    if quantity:
        form = f">14.{decimals_for(quantity.bound) + 1}f"
        for part in stretch.parts:
            say(f"{part.value:{form}} {quantity.unit}  {part.name}")
    _item(f"Method: {stretch.method}")
    if stretch.fluids:
        _item(f"Properties by {stretch.properties}, as means weighted by mass:")
        rows = [
            (
                fluid.pipe,
                _plain(fluid.mass_t, ".3f"),
                _plain(fluid.temp_c, ".2f"),
                _plain(fluid.pressure_mpa, ".4f"),
                _plain(fluid.density_kg_m3, "#.5g"),
                _plain(fluid.enthalpy_kj_kg, ".2f"),
                _plain(fluid.peak_flow_m3h, ".4g"),
            )
            for fluid in stretch.fluids
        ]
        _table(
            ("pipe", "M, t", "t, °C", "p, MPa", "ρ, kg/m³", "h, kJ/kg", "peak, m³/h"),
            rows,
            "<>>>>>>",
        )


def _say_terms(circuit: CircuitExplanation, quantity: Quantity | None) -> None:
    if not (quantity and circuit.terms):
        return
    say("\nTerms of the bound, each added over the period before they are combined")
    several = len({term.method for term in circuit.terms} - {None}) > 1
    rows = [
        (
            f"{term.name} ({term.method})" if several and term.method else term.name,
            f"{term.size:.{decimals_for(term.size) + 1}f}",
            f"{term.share_percent:.1f}",
            term.meaning,
        )
        for term in circuit.terms
    ]
    _table(("term", quantity.unit, "share, %", "the limit of"), rows, "<>><")


def _flag(flag: FlagMeaning) -> str:
    when = f" ({flag.hours} h, the first at {_time(flag.first)})" if flag.first else ""
    return f"{flag.flag}{when}: {flag.meaning}"


def _say_origins(circuit: CircuitExplanation, zone: tzinfo | None) -> None:
    fields = defaultdict(list)
    for taken in circuit.inputs:
        fields[f"{taken.hours:g} h from {taken.source}"].append(taken.field)
    _section("Inputs", (f"{source}: {', '.join(names)}" for source, names in fields.items()))
    count, notable, shown = circuit.readings_count, circuit.notable_count, len(circuit.readings)
    say(f"\nReadings: {count:,} ({notable:,} outside the period, disputed or set aside)")
    for origin in circuit.readings:
        _say_reading(origin, zone)
    if shown < count:
        _item(f"and {count - shown:,} more; --readings {count} lists them all")
    notes = (
        f"{note.kind}{'' if note.value is None else f' {note.value:g} {_NOTE_UNITS[note.kind]}'}, "
        f"from {_time(note.start)} to {_time(note.end)}, batch {note.batch}"
        for note in circuit.notes
    )
    _section("Notes", notes)
    _section("Batches", _batches(circuit.batches, zone))


def _say_reading(origin: ReadingOrigin, zone: tzinfo | None) -> None:
    fields = {name: value for name, value in origin.reading.items() if name != "circuit"}
    times = [fields.pop(name) for name in ("time", "start", "end") if name in fields]
    when = " to ".join(_time(datetime.fromisoformat(time).astimezone(zone)) for time in times)
    fields.pop("resolution", None)
    held = [f"batch {d.batch}" for d in origin.deliveries if d.state == "in_force"]
    remarks = [*dict.fromkeys(held), _POSITIONS[origin.position]]
    if not origin.in_service:
        remarks.append("IGNORED: its meter was not in service")
    if origin.set_aside:
        remarks.append(f"SET ASIDE: {', '.join(origin.set_aside)}")
    _item(f"{when} ({'; '.join(filter(None, remarks))}): {_pairs(fields)}", "  - ")
    for delivery in origin.deliveries:
        if delivery.state != "in_force":
            values = _pairs(delivery.differs) or "no other values"
            _item(f"{delivery.state.upper()} in batch {delivery.batch}: {values}", "    ")


def _batches(batches: list[BatchOrigin], zone: tzinfo | None) -> list[str]:
    """Polls come one to a batch, so a sender's many plain batches take one line."""
    groups = defaultdict(list)
    for batch in batches:
        is_alone = len(batches) <= _BATCHES_LISTED or batch.reason or batch.retracted
        groups[batch.source, batch.actor, batch.id if is_alone else None].append(batch)
    lines = []
    for (source, actor, _), (first, *others) in groups.items():
        line = f"{first.id}: {source}, by {actor}, at {_time(first.received_at.astimezone(zone))}"
        if others:
            last = others[-1]
            line += (
                f", and {len(others):,} more up to {last.id} at "
                f"{_time(last.received_at.astimezone(zone))}"
            )
        line += "; replaces" * first.replaces + (
            f"; reason: {first.reason}" if first.reason else ""
        )
        if first.retracted:
            line += f"; RETRACTED by {first.retracted.actor}: {first.retracted.reason}"
        lines.append(line)
    return lines
