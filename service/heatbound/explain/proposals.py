"""Changes to a circuit's instruments, as changed settings. What they achieve is not judged here."""

from collections.abc import Mapping
from typing import NamedTuple

from heatbound.metrology.instruments import (
    CLASS_FLOW_LIMITS,
    FlowDifferenceLimit,
    FlowLimit,
    FlowMeter,
    TemperatureLimit,
)
from heatbound.site.circuit import CircuitSettings
from heatbound_collectors.reading import Pipe

Peaks = Mapping[Pipe, float]  # m³/h, of the pipes that had any flow

_PAIR = TemperatureLimit(kelvin=0.05, per_degree=0.001)  # that of GOST R 8.728, Annex B
_BETTER_CLASS = {"A": "B", "B": "C", "3": "2", "2": "1"}
_HEADROOM = 1.25
_SIZES_M3H = (0.6, 1, 1.5, 2.5, 3.5, 6, 10, 15, 25, 40, 60, 100, 150, 250, 400, 600, 1000, 1500)


class Proposal(NamedTuple):
    text: str  # what is changed; with no settings, why nothing can be
    settings: CircuitSettings | None = None


def matched_pair(settings: CircuitSettings) -> Proposal:
    if settings.is_steam or settings.scheme == "single-pipe":
        return Proposal("A matched pair of sensors needs water in a supply and a return.")
    own = settings.instruments.delta_t
    if own and own.kelvin <= _PAIR.kelvin and own.per_degree <= _PAIR.per_degree:
        return Proposal("The temperature sensors are already a close pair.")
    text = f"a matched pair of sensors ({_PAIR.kelvin:g} K + {_PAIR.per_degree:g}·Δt)"
    return Proposal(text, _with(settings, delta_t=_PAIR))


def better_class(settings: CircuitSettings) -> Proposal:
    instruments = settings.instruments
    if settings.is_steam:
        return Proposal("The meter classes are for water.")
    if instruments.meter_class:
        better = _BETTER_CLASS.get(instruments.meter_class)
    else:
        stated = _least_percent(instruments.flow_meter(settings.flow_meter).flow)
        better = next((c for c in "321" if _least_percent(CLASS_FLOW_LIMITS[c]) < stated), None)
    if better is None:
        return Proposal("There is no better class than the meter has.")

    def upgraded(meter: FlowMeter) -> FlowLimit:
        flow = CLASS_FLOW_LIMITS[better]
        return flow if _least_percent(flow) < _least_percent(meter.flow) else meter.flow

    pipes = instruments.pipes and {
        pipe: meter.model_copy(update={"flow": upgraded(meter)})
        for pipe, meter in instruments.pipes.items()
    }
    changed = _with(settings, meter_class=better, flow=upgraded(instruments), pipes=pipes)
    return Proposal(f"a meter of class {better}", changed)


def smaller_meter(settings: CircuitSettings, peaks: Peaks) -> Proposal:
    """The supply's and the return's meters get one size, since either may carry all the water."""
    instruments = settings.instruments
    main_m3h = max(peaks.get("supply", 0), peaks.get("return", 0))
    resized, sizes = {}, []
    for pipe in settings.counted_pipes:
        peak_m3h = main_m3h if pipe in ("supply", "return") else peaks.get(pipe, 0)
        meter, size_m3h = instruments.flow_meter(pipe), _size_for(peak_m3h)
        if peak_m3h and size_m3h < (meter.flow_upper_m3h or 0):
            resized[pipe] = _resized(meter, size_m3h)
            sizes.append(f"{size_m3h:g} m³/h for a peak of {peak_m3h:.3g}")
    if not resized:
        if not (main_m3h and instruments.flow_meter(settings.flow_meter).flow_upper_m3h):
            return Proposal("A smaller meter needs an observed flow and a stated flow_upper_m3h.")
        return Proposal(f"No smaller meter covers the peak of {main_m3h:.3g} m³/h with room over.")
    changed = _with(settings, pipes={**(instruments.pipes or {}), **resized})
    return Proposal(f"a smaller meter ({'; '.join(dict.fromkeys(sizes))} in this period)", changed)


def third_meter(settings: CircuitSettings, peak_draw_m3h: float) -> Proposal:
    if settings.scheme != "open-two-meters" or settings.is_steam:
        return Proposal("A third flow meter is for water whose draw is found as M1 − M2.")
    if not peak_draw_m3h > 0:
        return Proposal("Nothing was drawn for a third flow meter to measure.")
    size_m3h = _size_for(peak_draw_m3h)
    meter = _resized(settings.instruments.flow_meter(settings.flow_meter), size_m3h)
    changed = _with(settings, pipes={**(settings.instruments.pipes or {}), "hot_water": meter})
    return Proposal(
        f"a third flow meter ({size_m3h:g} m³/h) that reads all of each hour's M1 − M2",
        changed.model_copy(update={"scheme": "open-three-meters", "draw_pipes": ("hot_water",)}),
    )


def matched_flow_meters(settings: CircuitSettings) -> Proposal:
    if settings.scheme != "open-two-meters" or settings.is_steam:
        return Proposal("Matched flow meters are for water whose draw is found as M1 − M2.")
    if settings.instruments.flow_difference:
        return Proposal("The flow meters are already matched.")
    limit = FlowDifferenceLimit(
        percent=_least_percent(settings.instruments.flow_meter("supply").flow)
    )
    return Proposal(
        f"flow meters matched to {limit.percent:g} % of M1 − M2, "
        f"and at least {limit.floor_percent:g} % of M1",
        _with(settings, flow_difference=limit),
    )


def _with(settings: CircuitSettings, **limits: object) -> CircuitSettings:
    instruments = settings.instruments.model_copy(update=limits)
    return settings.model_copy(update={"instruments": instruments})


def _least_percent(flow: FlowLimit) -> float:
    return min(band.percent for band in flow.bands) if flow.bands else flow.percent or 0


def _size_for(peak_m3h: float) -> float:
    """The least usual size with room above the peak.

    >>> _size_for(7.9), _size_for(8.1), _size_for(2000)
    (10, 15, 2500.0)
    """
    needed_m3h = peak_m3h * _HEADROOM
    return next((size for size in _SIZES_M3H if size >= needed_m3h), needed_m3h)


def _resized(meter: FlowMeter, upper_m3h: float) -> FlowMeter:
    """The same type of meter: its range and bands keep their proportions."""
    ratio = upper_m3h / (meter.flow_upper_m3h or upper_m3h)
    bands = meter.flow.bands and tuple(
        band.model_copy(update={"from_m3h": band.from_m3h * ratio}) for band in meter.flow.bands
    )
    return FlowMeter.model_construct(
        flow=meter.flow.model_copy(update={"bands": bands}),
        flow_upper_m3h=upper_m3h,
        flow_lower_m3h=meter.flow_lower_m3h and round(meter.flow_lower_m3h * ratio, 9),
        flow_max_m3h=meter.flow_max_m3h and max(round(meter.flow_max_m3h * ratio, 9), upper_m3h),
    )
