"""The words for billing's states and obstacles, by their codes."""

from heatbound.billing.statement import Statement
from heatbound.billing.words import sentence
from heatbound.operations.review_statement import Hold, Refusal
from heatbound.web.visit import Visit
from heatbound.web.wording import N_

# The label, the tone and the icon.
STATES: dict[str, tuple[str, str | None, str | None]] = {
    "refused": (N_("Refused"), "critical", None),
    "out_of_date": (N_("Out of date"), "warning", "edit"),
    "missing_hours": (N_("Missing hours"), "warning", None),
    "held": (N_("Needs a decision"), "warning", None),
    "no_contract": (N_("No contract"), None, "info"),
    "ready": (N_("Ready"), "info", "check"),
    "pending": (N_("Being computed"), "pending", None),
    "unchecked": (N_("Being checked"), None, "pending"),
    "not_over": (N_("Period not over"), None, "pending"),
    "issued": (N_("Issued"), "ok", None),
    "superseded": (N_("Superseded"), None, "right"),
    "void": (N_("Void"), "critical", "close"),
}
EXTRAS = {
    "out_of_date": N_("Revise the statements that are out of date"),
    "missing_hours": N_("Issue in spite of missing hours"),
    "conflict": N_("Issue in spite of conflicting readings"),
    "verification_expired": N_("Issue in spite of an expired verification"),
    "open_leak": N_("Issue in spite of an open leak alert"),
    "incomplete": N_("Issue in spite of a line that cannot be told"),
    "no_contract": N_("Issue for stations with no contract"),
}
_HOLDS = {
    "missing_hours": N_("no data for {hours} h"),
    "conflict": N_("readings came twice with different values"),
    "verification_expired": N_("a meter’s verification had expired"),
    "open_leak": N_("leak alert {alert} is still open"),
    "incomplete": N_("the leak’s heat or the cold-water correction cannot be told"),
}


def state_of(statement: Statement) -> str:
    if statement.void:
        return "void"
    if statement.superseded_by:
        return "superseded"
    return "out_of_date" if statement.out_of_date else "issued"


def actor(visit: Visit, recorded: str) -> str:
    kind, _, name = recorded.partition(" ")
    return {"user": name, "key": visit._("key {name}", name=name)}.get(kind, recorded)


def hold(visit: Visit, found: Hold) -> str:
    hours = visit.show.number(found.hours and (round(found.hours, 2) or found.hours))
    return visit._(_HOLDS[found.kind], hours=hours, alert=found.alert)


def refusal(visit: Visit, found: Refusal) -> str:
    if found.rule is None:
        return visit.relay(found.text)
    return f"{found.circuit}: {sentence(found.rule.code, found.rule.figures, visit.language)}"
