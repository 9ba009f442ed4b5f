"""Alerts in the page's language."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date

from heatbound.alerts import wording
from heatbound.alerts.kinds import SEVERITIES
from heatbound.operations.alerts import Alert, Cause
from heatbound.web.show import unbroken
from heatbound.web.visit import Visit
from heatbound.web.wording import N_

CAUSES: dict[Cause, str] = {
    "repaired": N_("Repaired"),
    "meter_error": N_("A meter’s error"),
    "normal": N_("This is normal"),
    "other": N_("Another cause"),
}
SEVERITY_NAMES = {
    "critical": N_("Critical"),
    "warning": N_("Warning"),
    "info": N_("For information"),
}
_ACTIONS = {"acknowledged": N_("Acknowledged"), "commented": N_("Comment")}
# Each figure of the evidence, with its unit. What is not here is in the summary or on the chart.
_EVIDENCE = {
    "rate_t_h": (N_("Rate of loss"), "t/h"),
    "rate_lower_t_h": (N_("Rate, at least"), "t/h"),
    "rate_upper_t_h": (N_("Rate, at most"), "t/h"),
    "percent_of_supply": (N_("Share of the supply"), "%"),
    "baseline_percent": (N_("Usual mismatch"), "%"),
    "imbalance_t": (N_("Imbalance"), "t"),
    "tolerance_t": (N_("Tolerance"), "t"),
    "supply_mass_t": (N_("Supplied"), "t"),
    "lost_mass_t": (N_("Water lost"), "t"),
    "lost_heat_gj": (N_("Heat lost"), "GJ"),
    "draw_t_h": (N_("Draw at night"), "t/h"),
    "usual_t_h": (N_("Usual draw"), "t/h"),
    "supply_temp_c": (N_("Supply temperature"), "°C"),
    "return_temp_c": (N_("Return temperature"), "°C"),
    "scheduled_c": (N_("By the schedule"), "°C"),
    "delta_t_k": (N_("Temperature difference"), "K"),
    "bound_percent": (N_("Bound"), "%"),
    "meter_heat_gj": (N_("By the register"), "GJ"),
    "recomputed_heat_gj": (N_("Recomputed"), "GJ"),
    "allowance_gj": (N_("Tolerance"), "GJ"),
    "offset_s": (N_("Clock offset"), "s"),
    "loss": (N_("Loss"), None),
    "bound": (N_("Bound"), None),
    "expected_loss": (N_("Expected loss"), None),
    "limit_t_h": (N_("Threshold"), "t/h"),
    "limit_k": (N_("Threshold"), "K"),
    "limit_percent": (N_("Threshold"), "%"),
    "limit_s": (N_("Threshold"), "s"),
    "hours": (N_("Time covered"), "h"),
}
_OF_ZONE = ("loss", "bound", "expected_loss")


@dataclass(frozen=True)
class AlertWords:
    visit: Visit

    def title(self, kind: str) -> str:
        return wording.title(kind, self.visit.language)

    def severity_of(self, kind: str) -> str:
        return SEVERITIES[kind]

    def severity(self, alert: Alert) -> str:
        return self.visit._(SEVERITY_NAMES[alert.severity])

    def place(self, alert: Alert, names: dict[str, str]) -> str:
        station = names.get(alert.station or "", alert.station)
        subject = wording.place(None, None, alert.subject, self.visit.language)
        return " · ".join(filter(None, (station, alert.circuit, subject)))

    def details(self, alert: Alert) -> str:
        shown = alert.evidence | {"heat_unit": self.visit.show.unit()}
        for name, (figure, unit) in self._figures(alert).items():
            if name.endswith("_gj"):
                shown[name] = figure
            elif name in _OF_ZONE:
                shown |= {name: figure, "unit": unit}
        if due := shown.get("due"):
            shown["due"] = self.visit.show.day(date.fromisoformat(due))
        return unbroken(wording.details(alert.kind, shown, self.visit.language))

    def lasted(self, alert: Alert) -> str:
        # Two times of one zone would be subtracted by the clock, which may have changed between.
        return self.visit.show.duration(
            (alert.ended or self.visit.now).astimezone(UTC) - alert.started
        )

    def cause(self, cause: str) -> str:
        return next((self.visit._(text) for key, text in CAUSES.items() if key == cause), cause)

    def action(self, action: str) -> str:
        if action.startswith("closed as "):
            cause = self.cause(action.removeprefix("closed as "))
            return self.visit._("Closed: {cause}", cause=cause[:1].lower() + cause[1:])
        return self.visit._(_ACTIONS.get(action, action))

    def evidence(self, alert: Alert) -> Iterator[tuple[str, str]]:
        show, evidence = self.visit.show, alert.evidence
        for name, (figure, unit) in self._figures(alert).items():
            yield self.visit._(_EVIDENCE[name][0]), f"{figure}\u00a0{unit}"
        if due := evidence.get("due"):
            yield self.visit._("Not valid from"), show.day(date.fromisoformat(due))
        if meters := evidence.get("meters"):
            yield self.visit._("Meters"), ", ".join(meters)
        if error := evidence.get("error"):
            yield self.visit._("Last error"), self.visit.relay(error)

    def _figures(self, alert: Alert) -> dict[str, tuple[str, str]]:
        """Each as it is shown, with its unit. Heat is in the chosen one."""
        show, evidence, figures = self.visit.show, alert.evidence, {}
        for name, (_label, unit) in _EVIDENCE.items():
            if evidence.get(name) is None:
                continue
            unit, scale = unit or evidence["unit"], 1.0
            if unit == "GJ":
                unit, scale = show.heat_unit, show.from_gj(1)
            figure = scale * evidence[name]
            if name in _OF_ZONE:
                shown = show.rounded(figure, scale * (evidence.get("bound") or 0))
            elif unit in ("h", "s"):
                shown = show.number(round(figure, 1))
            else:
                shown = show.significant(figure)
            figures[name] = shown, show.unit(unit)
        return figures
