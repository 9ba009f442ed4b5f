"""One circuit's figure, taken back to its origin."""

from dataclasses import dataclass

from heatbound.explain.advice import advise
from heatbound.explain.assumptions import assumptions
from heatbound.explain.budget import bias_origin, budget_terms, flag_meanings
from heatbound.explain.model import CircuitExplanation, Figure, Origins
from heatbound.explain.workings import Working, inputs_of, stretch_of
from heatbound.hours.facts import Facts
from heatbound.hours.results import CircuitResult, HeatUnit
from heatbound.hours.table import Hours
from heatbound.metrology.arrays import Ints
from heatbound_collectors.units import GJ_PER


@dataclass(frozen=True)
class Served:
    """A circuit's result for a period, with the stored hours and the facts behind it."""

    circuit: str
    edges_us: Ints  # of each hour
    result: CircuitResult
    hours: Hours
    facts: Facts
    workings: list[Working]


def explain_circuit(
    served: Served, origins: Origins, figure: Figure, unit: HeatUnit
) -> CircuitExplanation:
    result, hours, facts, workings = served.result, served.hours, served.facts, served.workings
    scale = 1 / float(GJ_PER[unit]) if figure == "heat" else 1
    quantity = getattr(result, figure)
    has_bound = quantity is not None and quantity.bound is not None
    return CircuitExplanation(
        circuit=served.circuit,
        result=result,
        terms=budget_terms(hours, served.edges_us[[0, -1]], figure, scale) if has_bound else [],
        bias=bias_origin(hours, result, figure),
        flags=flag_meanings(hours, result, facts.zone),
        stretches=[stretch_of(working, figure, scale, facts.zone) for working in workings],
        inputs=inputs_of(workings),
        assumptions=assumptions(workings, result, figure, (scale, unit)),
        advice=advise(facts, served.edges_us, workings, figure, unit),
        **dict(origins),
    )
