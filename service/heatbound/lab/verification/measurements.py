"""Each error that a run shows, against its limit, and whether the run counts."""

from collections.abc import Iterator
from typing import Literal

from pydantic import BaseModel

from heatbound.lab.verification.bench import Run
from heatbound.lab.verification.procedure import Duty, Plan, Range, Series, Side, at_most
from heatbound.metrology import mi2412

Check = Literal["flow", "volume", "supply_temp", "return_temp", "delta_t", "wet", "dry", "clock"]

UNITS: dict[Check, str] = {
    "flow": "m3/h",
    "volume": "l",
    "supply_temp": "°C",
    "return_temp": "°C",
    "delta_t": "K",
    "wet": "kWh",
    "dry": "kWh",
    "clock": "s",
}


class Shortfall(BaseModel):
    """Why a measurement does not count: `value` is outside `low` to `high`."""

    what: str
    value: float
    low: float
    high: float | None = None


class Heat(BaseModel):
    """The parts of the reference heat, equation (5)."""

    volume_l: float
    flow_sensor: Side
    density_kg_m3: float
    supply_enthalpy_kj_kg: float
    return_enthalpy_kj_kg: float

    @property
    def drop_kj_kg(self) -> float:
        return abs(self.supply_enthalpy_kj_kg - self.return_enthalpy_kj_kg)

    @property
    def kwh(self) -> float:
        return self.volume_l / 1000 * self.density_kg_m3 * self.drop_kj_kg / 3600


class Measurement(BaseModel):
    line: int
    check: Check
    series: Series
    point: str | None  # None away from the prescribed points, and for the clock
    meter: float
    reference: float
    unit: str
    error: float
    limit: float | None  # None outside the rated range
    error_unit: Literal["%", "K"]
    status: Literal["passed", "failed", "not_counted"]
    shortfalls: list[Shortfall]
    heat: Heat | None = None


def shortfall(what: str, value: float, allowed: Range | float) -> list[Shortfall]:
    """Empty if the value is in its range, or reaches its minimum."""
    if isinstance(allowed, Range):
        outside = Shortfall(what=what, value=value, low=allowed.low, high=allowed.high)
        return [] if allowed.holds(value) else [outside]
    return [] if at_most(allowed, value) else [Shortfall(what=what, value=value, low=allowed)]


class Assessor:
    """Limits are taken at the reference values, so that a meter's error cannot widen its limit."""

    def __init__(self, run: Run, plan: Plan, side: Side | None, room: list[Shortfall]) -> None:
        self._run, self._plan, self._side, self._room = run, plan, side, room
        self._minimums = plan.procedure.minimums

    def measurements(self) -> Iterator[Measurement]:
        run = self._run
        if run.method == "wet" and run.ref_flow_m3h:
            yield from self._water(run.ref_flow_m3h)
        if run.ref_supply_c is not None and run.ref_return_c is not None:
            yield from self._temperatures(run.ref_supply_c, run.ref_return_c)
            if run.meter_heat_kwh is not None:
                yield self._heat(run.meter_heat_kwh, run.ref_supply_c, run.ref_return_c)
        if run.meter_clock_s is not None and run.ref_clock_s:
            short = shortfall("clock_s", run.ref_clock_s, self._minimums.clock_s)
            limit = self._plan.procedure.limits.clock_percent
            yield self._judge("clock", None, run.meter_clock_s, run.ref_clock_s, limit, short)

    def _water(self, flow_m3h: float) -> Iterator[Measurement]:
        """Equations (1) and (2)."""
        run, unrated = self._run, self._unrated_flow(flow_m3h)
        point = self._point("parts", flow_m3h, None)
        limit = None if unrated else self._plan.flow_limit_percent(flow_m3h)
        pairs: dict[Check, tuple[float | None, float | None]] = {
            "flow": (run.meter_flow_m3h, flow_m3h),
            "volume": (run.meter_volume_l, run.ref_volume_l),
        }
        for check, (meter, reference) in pairs.items():
            if meter is not None and reference:
                yield self._judge(check, point, meter, reference, limit, unrated + self._short())

    def _temperatures(self, supply_c: float, return_c: float) -> Iterator[Measurement]:
        """Equations (3) and (4)."""
        run, delta_t_k = self._run, abs(supply_c - return_c)
        point = self._point("parts", None, delta_t_k)
        pairs: dict[Check, tuple[float | None, float]] = {
            "supply_temp": (run.meter_supply_c, supply_c),
            "return_temp": (run.meter_return_c, return_c),
        }
        for check, (meter, reference) in pairs.items():
            if meter is not None:
                unrated = self._unrated_temp(reference)
                limit = None if unrated else self._plan.temp_limit_k(reference)
                yield self._judge(check, point, meter, reference, limit, unrated)
        sign = 1 if supply_c > return_c else -1
        if run.meter_delta_t_k is not None:
            # A display may show a cooling difference with or without its minus.
            shown_k = run.meter_delta_t_k if sign > 0 else abs(run.meter_delta_t_k)
        elif run.meter_supply_c is not None and run.meter_return_c is not None:
            shown_k = round(sign * (run.meter_supply_c - run.meter_return_c), 9)
        else:
            return
        if delta_t_k:
            unrated = self._unrated_pair(supply_c, return_c)
            limit = None if unrated else self._plan.delta_t_limit_percent(delta_t_k)
            yield self._judge("delta_t", point, shown_k, round(delta_t_k, 9), limit, unrated)

    def _heat(self, meter_kwh: float, supply_c: float, return_c: float) -> Measurement:
        """Equations (5) to (7)."""
        run, plan, delta_t_k = self._run, self._plan, abs(supply_c - return_c)
        duty: Duty = "heating" if supply_c > return_c else "cooling"
        flow_m3h = run.ref_flow_m3h if run.method == "wet" else None
        volume_l = run.ref_volume_l if flow_m3h else run.meter_volume_l
        assert volume_l
        heat = self._reference_heat(volume_l, duty, supply_c, return_c)
        short = self._unrated_pair(supply_c, return_c)
        short += self._unrated_flow(flow_m3h) if flow_m3h else []
        limit = None if short else plan.dry_limit_percent(delta_t_k)
        if flow_m3h and limit is not None:
            limit += plan.flow_limit_percent(flow_m3h)
            short += self._short() + self._few_digits(meter_kwh, heat.kwh, limit)
        point = self._point(duty, flow_m3h, delta_t_k)
        found = self._judge("wet" if flow_m3h else "dry", point, meter_kwh, heat.kwh, limit, short)
        return found.model_copy(update={"series": duty, "heat": heat})

    def _reference_heat(
        self, volume_l: float, duty: Duty, supply_c: float, return_c: float
    ) -> Heat:
        pressure_mpa = self._plan.procedure.pressure_mpa
        side = self._side or self._plan.procedure.flow_sensor[duty]
        sensor_c = supply_c if side == "supply" else return_c
        return Heat(
            volume_l=volume_l,
            flow_sensor=side,
            density_kg_m3=float(mi2412.density_kg_m3(sensor_c, pressure_mpa)),
            supply_enthalpy_kj_kg=float(mi2412.enthalpy_kj_kg(supply_c, pressure_mpa)),
            return_enthalpy_kj_kg=float(mi2412.enthalpy_kj_kg(return_c, pressure_mpa)),
        )

    def _few_digits(self, meter_kwh: float, reference_kwh: float, limit: float) -> list[Shortfall]:
        assert self._run.heat_resolution_kwh
        # A meter that was given enough heat and shows far too little has failed, not been skipped.
        is_slow = meter_kwh < reference_kwh * (1 - limit / 100)
        units = (reference_kwh if is_slow else meter_kwh) / self._run.heat_resolution_kwh
        return shortfall("display_units", units, self._minimums.display_units)

    def _short(self) -> list[Shortfall]:
        run, least = self._run, self._minimums
        assert run.ref_volume_l and run.duration_s
        too_little = shortfall("volume_l", run.ref_volume_l, least.volume_l)
        return too_little + shortfall("duration_s", run.duration_s, least.duration_s)

    def _unrated_flow(self, flow_m3h: float) -> list[Shortfall]:
        return shortfall("flow_m3h", flow_m3h, self._plan.rated("flow_lower_m3h", "flow_max_m3h"))

    def _unrated_temp(self, temp_c: float) -> list[Shortfall]:
        return shortfall("temp_c", temp_c, self._plan.rated("temp_min_c", "temp_max_c"))

    def _unrated_pair(self, supply_c: float, return_c: float) -> list[Shortfall]:
        rated = self._plan.rated("delta_t_min_k", "delta_t_max_k")
        difference = shortfall("delta_t_k", abs(supply_c - return_c), rated)
        return difference + self._unrated_temp(supply_c) + self._unrated_temp(return_c)

    def _point(self, series: Series, flow_m3h: float | None, delta_t_k: float | None) -> str | None:
        for name, point in self._plan.points(series).items():
            is_flow = flow_m3h is None or point.flow_m3h.holds(flow_m3h)
            if is_flow and (delta_t_k is None or point.delta_t_k.holds(delta_t_k)):
                return name
        return None

    def _judge(
        self,
        check: Check,
        point: str | None,
        meter: float,
        reference: float,
        limit: float | None,
        shortfalls: list[Shortfall],
    ) -> Measurement:
        is_absolute = UNITS[check] == "°C"
        error = meter - reference if is_absolute else 100 * (meter - reference) / reference
        shortfalls = shortfalls + self._room
        is_within = limit is not None and at_most(abs(error), limit)
        return Measurement(
            line=self._run.line,
            check=check,
            series="parts",
            point=point,
            meter=meter,
            reference=reference,
            unit=UNITS[check],
            error=error,
            limit=limit,
            error_unit="K" if is_absolute else "%",
            status="not_counted" if shortfalls else "passed" if is_within else "failed",
            shortfalls=shortfalls,
        )
