"""A protocol in words: what the PDF prints, the terminal shows and the JSON carries as `text`."""

import datetime
import math
from pathlib import Path

from pydantic import BaseModel

from heatbound.lab.verification.bench import Run
from heatbound.lab.verification.details import OPERATIONS
from heatbound.lab.verification.measurements import Check, Measurement, Shortfall
from heatbound.lab.verification.procedure import Plan, Range, Series
from heatbound.lab.verification.verdict import Protocol, Requirement
from heatbound.lab.wording import Wording, decimals_apart
from heatbound.typeset import typeset

# Each table of results: its checks, and the columns that say under what conditions they were made.
_TABLES: dict[str, tuple[tuple[Check, ...], tuple[str, ...]]] = {
    "water": (("flow", "volume"), ("quantity", "flow", "duration")),
    "temperature": (("supply_temp", "return_temp", "delta_t"), ("quantity",)),
    "wet": (("wet",), ("flow", "volume", "supply", "return", "density", "enthalpy")),
    "dry": (("dry",), ("volume", "supply", "return", "density", "enthalpy")),
    "clock": (("clock",), ()),
}
_BLANK = "—"
_TEMP_DECIMALS = 2


class Section(BaseModel):
    title: str
    note: str = ""
    headings: list[str]
    align: str
    rows: list[list[str]]
    statuses: list[str]


class Text(BaseModel):
    language: str
    organisation: str
    title: str
    facts: list[tuple[str, str]]
    operations: list[Section]
    results: list[Section]
    findings_title: str
    findings: list[str]
    conclusion: str
    signature: list[tuple[str, str]]


def as_pdf(protocol: Protocol, text: Text) -> bytes:
    data = {**text.model_dump(), "verdict": protocol.verdict}
    return typeset(Path(__file__).with_name("protocol.typ"), data)


def ranges(flow_m3h: Range | None, delta_t_k: Range | None, say: Wording) -> str:
    parts = (("range.flow", flow_m3h), ("range.delta_t", delta_t_k))
    return ", ".join(say(key, **span._asdict()) for key, span in parts if span)


class Writer:
    def __init__(self, protocol: Protocol, plan: Plan, say: Wording) -> None:
        self._protocol, self._plan, self._say = protocol, plan, say
        self._details, self._clauses = protocol.details, plan.procedure.clauses
        self._runs = {run.line: run for run in protocol.runs}

    def text(self) -> Text:
        details, say = self._details, self._say
        issued = self._day(details.protocol_date or details.date)
        return Text(
            language=say.language,
            organisation=details.organisation or "",
            title=say("title", number=details.protocol_number or _BLANK, date=issued),
            facts=self._facts(),
            operations=[self._conditions(), self._operations()],
            results=[section for name in _TABLES if (section := self._results(name))],
            findings_title=say("findings"),
            findings=self._findings(),
            conclusion=say(
                f"verdict.{self._protocol.verdict}", date=self._day(self._protocol.valid_through)
            ),
            signature=[
                (say("detail.verifier"), details.verifier or _BLANK),
                (say("signature"), ""),
                (say("detail.date"), self._day(details.date)),
            ],
        )

    def _day(self, day: datetime.date | None) -> str:
        return day.strftime(self._say("date_format")) if day else _BLANK

    def _facts(self) -> list[tuple[str, str]]:
        details, plan, say = self._details, self._plan, self._say
        title = plan.procedure.title[say.language]
        flows = {name: plan.figure(f"flow_{name}_m3h") for name in ("lower", "upper", "max")}
        rated = ranges(None, plan.rated("delta_t_min_k", "delta_t_max_k"), say)
        facts = {
            "model": say("instrument", designation=plan.procedure.models[plan.model]),
            "serial": details.serial or _BLANK,
            "rating": say("rating", **flows, delta_t=rated),
            "owner": details.owner,
            "kind": details.kind and say(f"choice.{details.kind}"),
            "duty": say(f"choice.{details.duty}"),
            "procedure": f"{details.procedure_number or _BLANK} «{title}»",
            "standard": "\n".join(details.standard) or _BLANK,
        }
        return [(say(f"detail.{name}"), value) for name, value in facts.items() if value]

    def _conditions(self) -> Section:
        say, rows, statuses = self._say, [], []
        for name, allowed in self._plan.procedure.conditions.items():
            value = getattr(self._details, name)
            status = "missing" if value is None else "passed" if allowed.holds(value) else "failed"
            shown = _BLANK if value is None else say.number(value)
            span = "–".join(map(say.number, allowed))
            rows.append([say(f"detail.{name}"), shown, span, say(f"status.{status}")])
            statuses.append(status)
        return Section(
            title=say("section.conditions", clause=self._clauses["conditions"]),
            headings=[say(f"column.{name}") for name in ("quantity", "value", "allowed", "status")],
            align="<>><",
            rows=rows,
            statuses=statuses,
        )

    def _operations(self) -> Section:
        say = self._say
        statuses = [getattr(self._details, name) or "missing" for name in OPERATIONS]
        return Section(
            title=say("section.operations"),
            headings=[say(f"column.{name}") for name in ("operation", "clause", "status")],
            align="<<<",
            rows=[
                [say(f"detail.{name}"), self._clauses[name], say(f"status.{status}")]
                for name, status in zip(OPERATIONS, statuses, strict=True)
            ],
            statuses=statuses,
        )

    def _results(self, table: str) -> Section | None:
        checks, conditions = _TABLES[table]
        measured = [each for each in self._protocol.measurements if each.check in checks]
        if not measured:
            return None
        say, unit = self._say, self._say(f"units.{table}")
        where = ("line",) if table == "clock" else ("line", "point")
        columns = (*where, *conditions, "meter", "reference", "error", "limit", "status")
        cells = [self._cells(each, self._runs[each.line]) for each in measured]
        return Section(
            title=say(f"section.{table}", clause=self._clauses[checks[0]]),
            note=self._note(measured),
            headings=[say(f"column.{name}", unit=unit) for name in columns],
            align="".join("<" if c in ("point", "quantity", "status") else ">" for c in columns),
            rows=[[row[name] for name in columns] for row in cells],
            statuses=[each.status for each in measured],
        )

    def _note(self, measured: list[Measurement]) -> str:
        say = self._say
        sides = {each.series: each.heat.flow_sensor for each in measured if each.heat}
        notes = [say(f"side.{side}", duty=say(f"choice.{duty}")) for duty, side in sides.items()]
        pressure = self._plan.procedure.pressure_mpa
        lines = [say("heat_note", pressure=pressure, sides="; ".join(notes))] if sides else []
        points = dict.fromkeys(
            f"{self._point(p.series, p.point)}) {ranges(p.flow_m3h, p.delta_t_k, say)}"
            for p in self._protocol.points
            if p.point and p.check in {each.check for each in measured}
        )
        if points:
            lines.insert(0, say("points_note", points="; ".join(points)))
        return "\n".join(lines)

    def _cells(self, found: Measurement, run: Run) -> dict[str, str]:
        say = self._say
        error, limit = self._error_and_limit(found)
        least = _TEMP_DECIMALS if found.unit in ("°C", "K") else 0
        cells = {
            "line": str(found.line),
            "point": self._point(found.series, found.point),
            "quantity": say(f"quantity.{found.check}") if found.heat is None else "",
            "flow": self._figure(run.ref_flow_m3h),
            "duration": self._figure(run.duration_s and round(run.duration_s, 1)),
            "supply": self._figure(run.ref_supply_c, _TEMP_DECIMALS),
            "return": self._figure(run.ref_return_c, _TEMP_DECIMALS),
            "meter": self._figure(found.meter, least),
            "reference": self._figure(found.reference, least),
            "error": error,
            "limit": limit,
            "status": say(f"status.{found.status}"),
        }
        if heat := found.heat:
            cells["volume"] = self._figure(heat.volume_l)
            cells["density"] = say.number(heat.density_kg_m3, 2)
            cells["enthalpy"] = say.number(heat.drop_kj_kg, 3)
        return cells

    def _figure(self, value: float | None, least_decimals: int = 0) -> str:
        """A figure as it was written, or a computed one to five digits."""
        if value is None:
            return _BLANK
        if not math.isclose(value, float(f"{value:.8g}"), rel_tol=1e-13):
            value = float(f"{value:.5g}")
        is_short = round(value, least_decimals) == value
        return self._say.number(value, least_decimals if is_short else None)

    def _error_and_limit(self, found: Measurement) -> tuple[str, str]:
        say, decimals = self._say, 3 if found.check == "clock" else 2
        if found.status == "failed" and found.limit is not None:
            decimals = decimals_apart(abs(found.error), found.limit, decimals)
        unit = say(f"error_unit.{found.error_unit}")
        error = f"{say.number(found.error, decimals, signed=True)}\xa0{unit}"
        if found.limit is None:
            return error, _BLANK
        return error, f"±{say.number(found.limit, decimals)}\xa0{unit}"

    def _point(self, series: Series, name: str | None) -> str:
        letter = self._say(f"point.{name or 'extra'}")
        return self._say("point.cooling", point=letter) if series == "cooling" else letter

    def _findings(self) -> list[str]:
        protocol, say = self._protocol, self._say
        findings = [
            say("finding.operation", name=say(f"detail.{name}"), clause=self._clauses[name])
            for name in OPERATIONS
            if getattr(self._details, name) == "failed"
        ]
        findings += [self._failure(m) for m in protocol.measurements if m.status == "failed"]
        if room := protocol.conditions_not_met:
            findings.append(say("finding.room", causes="; ".join(map(self._shortfall, room))))
        else:
            findings += self._not_counted()
            findings += [self._gap(p) for p in protocol.points if p.status == "missing"]
        if absent := [f"{say(f'detail.{name}')} ({name})" for name in protocol.absent_details]:
            findings.append(say("finding.absent", names="; ".join(absent)))
        return findings

    def _failure(self, found: Measurement) -> str:
        error, limit = self._error_and_limit(found)
        check = self._say(f"check.{found.check}")
        return self._say("finding.failed", line=found.line, check=check, error=error, limit=limit)

    def _not_counted(self) -> list[str]:
        checks: dict[tuple[int, str], list[str]] = {}
        for found in self._protocol.measurements:
            if causes := "; ".join(map(self._shortfall, found.shortfalls)):
                checks.setdefault((found.line, causes), []).append(f"check.{found.check}")
        return [
            self._say(
                "finding.not_counted", line=line, checks=", ".join(map(self._say, keys)), causes=why
            )
            for (line, why), keys in checks.items()
        ]

    def _shortfall(self, short: Shortfall) -> str:
        return self._say(
            "below" if short.high is None else "outside",
            what=self._say(f"shortfall.{short.what}", value=self._figure(short.value)),
            low=short.low,
            high=short.high,
        )

    def _gap(self, gap: Requirement) -> str:
        say = self._say
        where = ""
        if gap.point:
            span = ranges(gap.flow_m3h, gap.delta_t_k, say)
            where = say("at_point", point=self._point(gap.series, gap.point), ranges=span)
        return say(
            "finding.missing",
            check=say(f"check.{gap.check}"),
            where=where,
            counted=gap.runs_counted,
            needed=gap.runs_needed,
        )
