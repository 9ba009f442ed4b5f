"""A statement as titled tables in one language. The PDF and the workbook show the same ones."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from heatbound.billing.lines import MASS_DECIMALS
from heatbound.billing.statement import (
    HEAT_LINES,
    CircuitSheet,
    Content,
    CounterEnds,
    Lines,
    MeterEntry,
    Payable,
    Remark,
    Row,
    SetupEntry,
    Statement,
)
from heatbound.billing.words import number, sentence, words

# Lines that say only that there is nothing to say.
_SILENT = {"nothing_lost", "no_leak", "no_losses", "no_cold_water"}
_LETTERS = {
    "low_flow": "<",
    "high_flow": ">",
    "no_power": "P",
    "fault": "F",
    "low_delta_t": "T",
    "no_data": "N",
    "shut_off": "S",
}
_DECIMALS = {"t": MASS_DECIMALS, "m3": 3, "c": 1, "k": 1, "mpa": 3, "h": 2}


class Figure(NamedTuple):
    value: float | Decimal | None
    decimals: int
    prefix: str = ""


class Moment(NamedTuple):
    value: datetime
    has_time: bool = True


Cell = str | Figure | Moment


@dataclass
class Table:
    title: str
    rows: list[list[Cell]]
    head: list[str] = field(default_factory=list)
    strong: list[int] = field(default_factory=list)  # the rows that are totals
    note: str = ""


class Layout:
    def __init__(self, statement: Content, language: str) -> None:
        self.statement, self.language = statement, language
        self.issued = statement if isinstance(statement, Statement) else None
        self.unit = self._word("units", statement.unit)
        self.decimals = statement.heading.decimals

    def label(self, key: str, **figures: object) -> str:
        return self._word("labels", key).format_map(figures)

    def text(self, cell: Cell) -> str:
        if isinstance(cell, Moment):
            day = "%d.%m.%Y" if self.language == "ru" else "%Y-%m-%d"
            return cell.value.strftime(f"{day} %H:%M" if cell.has_time else day)
        if isinstance(cell, Figure):
            prefix = "" if cell.value is None else cell.prefix
            return prefix + number(cell.value, cell.decimals, self.language)
        return cell

    @property
    def subtitle(self) -> str:
        issued = self.issued
        return self.label("numbered", id=issued.id, revision=issued.revision) if issued else ""

    @property
    def notices(self) -> list[str]:
        issued, notices = self.issued, []
        if issued is None:
            notices.append(self.label("preview"))
        elif issued.void:
            day = self.text(self._day(issued.void.at))
            notices.append(self.label("void", at=day, reason=issued.void.reason))
        elif issued.superseded_by:
            notices.append(self.label("superseded", id=issued.superseded_by))
        elif issued.out_of_date:
            notices.append(self.label("out_of_date"))
        return notices + ([] if self.statement.complete else [self.label("incomplete")])

    def heading(self) -> Table:
        statement, heading = self.statement, self.statement.heading
        name, issued = heading.station_name, self.issued
        cells: dict[str, Cell | None] = {
            "customer": heading.customer,
            "address": heading.address,
            "contract_number": heading.contract_number,
            "supplier": heading.supplier,
            "station": name if name == statement.station else f"{name} ({statement.station})",
            "start": Moment(statement.start),
            "end": Moment(statement.end),
            "timezone": heading.timezone,
            "rule_set": heading.rule_set,
            "issued_at": self._day(issued.issued_at) if issued else None,
        }
        return Table("", [[self.label(key), cell] for key, cell in cells.items() if cell])

    def payables(self) -> list[Table]:
        both = {
            "payable": self.statement.payable,
            "payable_cooling": self.statement.payable_cooling,
        }
        return [self._payable(key, each) for key, each in both.items() if each and each.circuits]

    def _payable(self, key: str, payable: Payable) -> Table:
        columns: list[tuple[str, Lines]] = list(payable.circuits.items())
        sheets = [self.statement.circuits[name] for name in payable.circuits]
        bounds = [sheet.measured.bound if sheet.measured else None for sheet in sheets]
        if len(columns) > 1:
            columns.append((self.label("all_circuits"), payable))
            bounds.append(self.statement.measured_bound if key == "payable" else None)
        issued = self.issued
        if issued and issued.change and (change := getattr(issued.change, key)):
            columns.append((self.label("change", id=issued.supersedes), change))
        rows: list[list[Cell]] = [
            [self.label(line), *(self._heat(getattr(lines, line)) for _, lines in columns)]
            for line in (*HEAT_LINES, "total")
        ]
        bound_cells = [Figure(bound, self.decimals, "±") for bound in bounds]
        blanks = [""] * (len(columns) - len(bounds))
        rows.insert(1, [f"\u2003{self.label('measured_bound')}", *bound_cells, *blanks])
        drawn = (Figure(lines.drawn_mass_t, MASS_DECIMALS) for _, lines in columns)
        rows.append([self.label("payable_drawn"), *drawn])
        head = ["", *(name for name, _ in columns)]
        return Table(f"{self.label(key)}, {self.unit}", rows, head, [len(rows) - 2])

    def explanations(self) -> list[Table]:
        sheets, issued = self.statement.circuits.items(), self.issued
        rules: list[list[Cell]] = [
            [name, f"{self.label(line)}: {self.sentence(rule, continues=True)}"]
            for name, sheet in sheets
            for line, rule in sheet.rules.items()
            if rule.code not in _SILENT
        ]
        warnings: list[list[Cell]] = [
            [name, self.sentence(warning)] for name, sheet in sheets for warning in sheet.warnings
        ]
        tables = [Table(self.label("rules"), rules), Table(self.label("warnings"), warnings)]
        if issued and issued.change:
            causes: list[list[Cell]] = [[self.sentence(cause)] for cause in issued.change.causes]
            tables.append(Table(self.label("change", id=issued.supersedes), causes))
        return [table for table in tables if table.rows]

    def details(self, name: str) -> Table:
        sheet = self.statement.circuits[name]
        rows: list[list[Cell]] = [[self.label("meter"), self._meter(m)] for m in sheet.meters]
        rows += [[self.label("setup"), self._setup(s, len(sheet.setups) > 1)] for s in sheet.setups]
        if reported := "; ".join(self._plain(temp_c) for temp_c in sheet.reported_cold_water_c):
            rows.append([self.label("cold_water_reported"), reported])
        return Table(f"{self.label('circuit')} {name}", rows)

    def _meter(self, meter: MeterEntry) -> str:
        due, state = meter.next_verification, self.label("verification_unknown")
        if due:
            day = Moment(datetime.combine(due, datetime.min.time()), has_time=False)
            state = self.label("verification_due", day=self.text(day))
        return f"{self.label('serial', serial=meter.serial)}, {state}"

    def _setup(self, setup: SetupEntry, is_dated: bool) -> str:
        lower, upper, cold_c = setup.flow_lower_m3h, setup.flow_upper_m3h, setup.cold_water_temp_c
        parts = [
            is_dated and self.label("since", moment=self.text(Moment(setup.since))),
            self._word("schemes", setup.scheme),
            self._word("methods", setup.method),
            setup.meter_class and self.label("meter_class", name=setup.meter_class),
            upper and self.label("flow_range", lower=self._plain(lower), upper=self._plain(upper)),
            cold_c is not None and self.label("cold_water_set", temp=self._plain(cold_c)),
        ]
        return "; ".join(str(part) for part in parts if part)

    def days(self, sheet: CircuitSheet) -> Table:
        has_own_draw = any(setup.scheme == "open-three-meters" for setup in sheet.setups)
        unused = {
            "left_out": not sheet.totals.left_out,
            "substituted": not sheet.totals.substituted,
            "drawn_mass_t": not has_own_draw,
        }
        names = [name for name in words("columns", self.language) if not unused.get(name)]
        has_time = any(day.start.hour for day in sheet.days)
        rows: list[list[Cell]] = [
            [Moment(day.start, has_time), *(self._of(day, name) for name in names), _codes(day)]
            for day in sheet.days
        ]
        rows.append([self.label("total"), *(self._of(sheet.totals, name) for name in names), ""])
        bounds = {f"{n}_t": f"{n}_bound_t" for n in ("supply_mass", "return_mass", "drawn_mass")}
        bound_cells = (self._of(sheet.totals, bounds[n], "±") if n in bounds else "" for n in names)
        rows.append([self.label("bound"), *bound_cells, ""])
        head = [f"{self._word('columns', name)}\n{self._unit_of(name)}" for name in names]
        head = [self.label("day"), *head, self.label("codes")]
        return Table("", rows, head, [len(sheet.days)], self._legend(sheet.totals))

    def _of(self, row: Row, name: str, prefix: str = "") -> Figure:
        decimals = _DECIMALS.get(name.rpartition("_")[2], self.decimals)
        return Figure(getattr(row, name), decimals, prefix)

    def _unit_of(self, name: str) -> str:
        return words("units", self.language).get(name.rpartition("_")[2], self.unit)

    def _legend(self, totals: Row) -> str:
        parts = [f"{_LETTERS[state]} — {self._word('states', state)}" for state in totals.events]
        more = {"device_codes": totals.faults, "less_left_out": totals.left_out}
        return "; ".join(parts + [self.label(key) for key, is_used in more.items() if is_used])

    def summaries(self, sheet: CircuitSheet) -> list[Table]:
        times: list[list[Cell]] = [[self._word("states", s), Figure(h, 2)] for s, h in sheet.time]
        times.append([self.label("total"), Figure(sum(h for _, h in sheet.time), 2)])
        both: list[list[Cell]] = [
            [self.label(name), self._heat(getattr(sheet, name))]
            for name in ("meter_heat", "recomputed_heat", "meter_less_recomputed")
        ]
        measured = sheet.measured
        terms = sorted(((measured and measured.budget) or {}).items(), key=lambda term: -term[1])
        budget: list[list[Cell]] = [[self._word("quantities", t), self._heat(s)] for t, s in terms]
        bound = Figure(measured.bound if measured else None, self.decimals, "±")
        budget.append([self.label("bound"), bound])
        note = self.label("combined") if len(terms) > 1 else ""
        return [
            Table(self.label("time"), times, strong=[len(times) - 1]),
            Table(f"{self.label('comparison')}, {self.unit}", both),
            Table(f"{self.label('budget')}, {self.unit}", budget, [], [len(terms)], note),
        ]

    def counters(self, sheet: CircuitSheet) -> Table:
        title = self.label("counters")
        if not sheet.counters:
            return Table(title, [], note=self.label("no_counters"))
        head = ["", *map(self.label, ("meter", "read_from", "read_until", "start", "end"))]
        is_estimate = any(c.start.interpolated or c.end.interpolated for c in sheet.counters)
        note = self.label("interpolated") if is_estimate else ""
        return Table(title, list(map(self._counter, sheet.counters)), head, note=note)

    def _counter(self, ends: CounterEnds) -> list[Cell]:
        name, _, suffix = ends.counter.partition("_total")
        suffix = "h" if name == "working_hours" else suffix.lstrip("_")
        both, decimals = (ends.start, ends.end), _DECIMALS.get(suffix, self.decimals)
        return [
            f"{self._word('quantities', name)}, {self._unit_of(suffix)}",
            ends.meter or "",
            *(Moment(end.time) for end in both),
            *(Figure(end.value, decimals, "≈ " * end.interpolated) for end in both),
        ]

    def _day(self, moment: datetime) -> Moment:
        return Moment(moment.astimezone(ZoneInfo(self.statement.heading.timezone)), has_time=False)

    def _heat(self, value: float | Decimal | None) -> Figure:
        return Figure(value, self.decimals)

    def _plain(self, figure: float | None) -> str:
        return number(figure, None, self.language)

    def _word(self, section: str, key: str) -> str:
        return words(section, self.language).get(key, key)

    def sentence(self, remark: Remark, *, continues: bool = False) -> str:
        try:
            text = sentence(remark.code, remark.figures, self.language)
        except KeyError:  # another release issued it, with a code or figures unknown to this one
            text = remark.text
        return text[0].lower() + text[1:] if continues else text


def _codes(day: Row) -> str:
    letters = " ".join(_LETTERS[state] for state in day.events)
    return f"{letters} [{', '.join(day.faults)}]".strip() if day.faults else letters
