"""Alerts in the page's language."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from heatbound.alerts import wording
from heatbound.alerts.kinds import SEVERITIES
from heatbound.operations.alerts import Alert, Cause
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
    "rate_lower_t_h": (N_("at least"), "t/h"),
    "rate_upper_t_h": (N_("at most"), "t/h"),
    "percent_of_supply": (N_("Share of the supply"), "%"),
    "baseline_percent": (N_("The meters’ usual mismatch"), "%"),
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
        return wording.details(alert.kind, alert.evidence, self.visit.language)

    def cause(self, cause: str) -> str:
        return next((self.visit._(text) for key, text in CAUSES.items() if key == cause), cause)

    def action(self, action: str) -> str:
        if action.startswith("closed as "):
            cause = self.cause(action.removeprefix("closed as "))
            return self.visit._("Closed: {cause}", cause=cause[:1].lower() + cause[1:])
        return self.visit._(_ACTIONS.get(action, action))

    def evidence(self, alert: Alert) -> Iterator[tuple[str, str]]:
        show, evidence = self.visit.show, alert.evidence
        for name, (label, unit) in _EVIDENCE.items():
            if (figure := evidence.get(name)) is not None:
                unit = unit or evidence["unit"]
                if unit == "GJ":
                    figure, unit = show.from_gj(figure), show.heat_unit
                shown = show.number(round(figure, 1)) if unit in "hs" else show.significant(figure)
                yield self.visit._(label), f"{shown}\u00a0{show.unit(unit)}"
        if due := evidence.get("due"):
            yield self.visit._("Not valid from"), show.day(date.fromisoformat(due))
        if meters := evidence.get("meters"):
            yield self.visit._("Meters"), ", ".join(meters)
        if error := evidence.get("error"):
            yield self.visit._("Last error"), self.visit.relay(error)
