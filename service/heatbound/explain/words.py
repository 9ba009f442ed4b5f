"""Terms, flags, equations and methods in plain words."""

from heatbound.explain.model import Figure
from heatbound.metrology.setup import CLASS_METHODS, METHOD_FACTORS, Method, Setup
from heatbound_collectors.reading import Pipe

PIPE_NAMES: dict[Pipe, str] = {
    "supply": "supply",
    "return": "return",
    "hot_water": "hot-water",
    "makeup": "make-up",
}
MASS_SYMBOLS: dict[Pipe, str] = {
    "supply": "M1",
    "return": "M2",
    "hot_water": "M_hw",
    "makeup": "M_mu",
}

TERM_MEANINGS = {
    "closed": "the class limit, on the circulated heat",
    "drawn": "the drawn water's mass and enthalpy",
    "cold_water": "the cold water's mass and enthalpy",
    **{f"{pipe}_mass": f"the {name} flow meter and density" for pipe, name in PIPE_NAMES.items()},
    "mass_difference": "the matched flow meters' difference",
    "supply_enthalpy": "the supply's temperature and pressure",
    "return_enthalpy": "the return's temperature and pressure",
    "enthalpy_difference": "the matched pair's Δt, and the two pressures",
    "cold_water_enthalpy": "the cold water's temperature and pressure",
    "calculator": "the calculator's arithmetic and polling",
    "dryness": "the steam's dryness",
    "resolution": "one step of the heat register",
    "interpolation": "readings that the period's ends cut through",
}

FLAG_MEANINGS = {
    "conflict": "A reading came twice with different values. The first is in force.",
    "set_aside": "An impossible value, or a counter's glitch, was left out.",
    "off_saturation": "Saturated steam's temperature and pressure disagree. The temperature is "
    "used, with its limit widened by the difference.",
    "short_working_time": "A record counted for less than its whole time. Its amounts are served "
    "as they are.",
    "device_fault": "The meter itself reported a fault.",
    "flow_meter_fault": "A failed flow meter explains the imbalance, so it counts as no leak.",
    "counter_jump": "A counter was reset or jumped. What passed across the jump is unknown.",
    "counter_wrap": "A counter passed its last digit and began again. Nothing was lost.",
    "clock_offset": "The meter's clock is more than five minutes out.",
    "several_meters": "Several meters cover the same pipe and time. One was chosen.",
    "sources_disagree": "A long reading holds less than the shorter ones within it.",
    "flow_below_range": "A flow was below its meter's rated range, where no limit is promised.",
    "flow_above_range": "A flow was above its meter's rated range, where no limit is promised.",
    "temperature_out_of_range": "A temperature was outside the rated range.",
    "delta_t_below_range": "Δt was below its rated least, where no limit is promised.",
    "delta_t_above_range": "Δt was above its rated greatest, where no limit is promised.",
    "above_saturation": "The water would boil at that pressure. It was computed as a liquid.",
    "below_saturation": "The steam was not superheated. It was computed as dry saturated steam.",
    "properties_refused": "The chosen equations do not hold for this steam.",
    "assumed_steam_pressure": "The steam's pressure is the contract's, not a measured one.",
    "sensors_swapped": "Δt had the wrong sign by more than Δt_min: the sensors may be swapped.",
    "negative_heat": "Some heat was negative. It is kept, so that the sum is unbiased.",
    "negative_draw": "More came back than went out. It is kept, so that the sum is unbiased.",
    "uncounted_flow": "Water flowed in a pipe that the scheme does not count.",
    "coarse_temperatures": "Heat was recomputed from temperatures that are samples or long "
    "means. The bound does not cover their departure from the flow-weighted mean.",
    "missing_input": "Readings came, but without a mass or temperature that the heat needs.",
    "no_bound": "An input for the bound or the bias is lacking, so it is not given.",
    "declared_leak": "A leak was established by inspection. It is in the bias, not the value.",
    "invalid": "Someone marked this time's readings as invalid, so they are left out.",
    "shut_off": "Someone noted that the circuit was shut off. Time with no readings is zero.",
    "stuck_sensor": "One temperature stood still for a day while the other moved.",
    "verification_expired": "A meter's verification had expired.",
    "missing": "Some time has no heat. It is left out of the sum, not counted as zero.",
    "interpolated": "Some heat was shared out by time from a longer reading or a gap.",
    "leak": "More water went missing than healthy meters explain. It is in the bias.",
    "reverse_imbalance": "More water came back than healthy meters explain: a meter's fault, or "
    "water getting in.",
    "meter_mismatch": "The register and the recomputed heat disagree lastingly. Check the "
    "calculator's unit, scheme and cold water.",
    "partial_mass": "A mass is known for only part of the time that has heat.",
    "partial_meter_heat": "The register is known for only part of the time that has heat.",
    "partial_recomputed_heat": "Heat can be recomputed for only part of the time that has it.",
}

_COMBINING: dict[Method, str] = {
    "gost-8.728": "root sum of squares, P = 0.95 (GOST R 8.728, 5.2)",
    "en-1434": "root sum of squares as in GOST R 8.728, 5.2, with the classes of EN 1434",
    "mi-2553": "root sum of squares, P ≈ 0.95 (MI 2553, 3.14)",
    "mi-2553-max": "plain sum, P ≈ 1 (MI 2553, 3.13)",
    "gum": "root sum of squares, limits as rectangular distributions, k = 2",
}


def equation_of(figure: Figure, setup: Setup) -> tuple[str, str]:
    """The equation, and the clauses that it comes from."""
    if figure == "heat":
        return _heat_equation(setup), _heat_clauses(setup)
    if figure == "imbalance":
        formula = _signed(setup.balance_signs)
        return f"I = {formula}" if formula else "a single pipe has none", "GOST R 8.728, 5.2.1"
    if figure == "drawn_mass":
        number = {"open-three-meters": "(2.11)", "single-pipe": "(2.9)"}.get(setup.scheme, "(2.10)")
        return f"ΔM = {_signed(setup.draw_signs) or 0}", f"MI 2553 {number}"
    symbol = "M1" if figure == "supply_mass" else "M2"
    return f"{symbol} as read, or ρ(t, p)·V", "GOST R 8.728 (A.18); MI 2553 (2.9)"


def method_of(figure: Figure, setup: Setup) -> str:
    factor = METHOD_FACTORS[setup.method]
    if figure == "heat" and setup.scheme == "closed" and setup.method in CLASS_METHODS:
        source = "GOST R 8.728, table 1" if setup.method == "gost-8.728" else "EN 1434-1"
        return f"{setup.method}, the limit of class {setup.instruments.meter_class} ({source})"
    scaled = f"; each term is {factor:.4g} times its limit" if factor != 1 else ""
    return f"{setup.method}, {_COMBINING[setup.method]}{scaled}"


def properties_of(setup: Setup) -> str:
    if setup.properties == "iapws-if97":
        return "IAPWS-IF97"
    return "MI 2451 for steam, MI 2412 for water" if setup.is_steam else "MI 2412"


def _signed(signs: dict[Pipe, int]) -> str:
    addends = (f"{'+' if sign > 0 else '−'} {MASS_SYMBOLS[pipe]}" for pipe, sign in signs.items())
    return " ".join(addends).removeprefix("+ ")


def _heat_equation(setup: Setup) -> str:
    drop = "h2 − h1" if setup.duty == "cooling" else "h1 − h2"
    addends = [] if setup.scheme == "single-pipe" else [f"{MASS_SYMBOLS[setup.flow_meter]}({drop})"]
    if drawn := _signed(setup.draw_signs):
        enthalpy = "h1" if setup.draws_from_supply else "h2"
        lift = f"({enthalpy} − h_cw)" if setup.cold_water else f"·{enthalpy}"
        addends.append(f"({drawn}){lift}" if " " in drawn else f"{drawn}{lift}")
    return f"Q = {' + '.join(addends)}"


def _heat_clauses(setup: Setup) -> str:
    on_return = setup.flow_meter == "return"
    gost, mi, for_steam = {
        "closed": ("(7)", "(2.6)", None),
        "open-two-meters": ("(2)", "(2.2)", "(2.2)") if on_return else ("(3)", "(2.3)", "(2.2)"),
        "open-three-meters": ("(4)", "(2.4)", None) if on_return else ("(5)", "(2.5)", None),
        "single-pipe": ("(8)", "(2.8)", "(2.3)"),
    }[setup.scheme]
    of_mi = f"MI 2553 {mi}{', (2.12)' if setup.cold_water and setup.draw_signs else ''}"
    if setup.is_steam:
        return f"MI 2451 {for_steam}; {of_mi}" if for_steam else of_mi
    return f"GOST R 8.728 {gost}; {of_mi}"
