"""A statement, issued or not, as a page shows it. Its tables are those of the PDF."""

from collections import defaultdict
from zoneinfo import ZoneInfo

from heatbound.billing.forms.layout import Figure, Layout
from heatbound.billing.statement import HEAT_LINES, CircuitSheet, Content, Payable, Row
from heatbound.web import charts
from heatbound.web.visit import Visit


class Sheet:
    lines = HEAT_LINES

    def __init__(self, visit: Visit, content: Content) -> None:
        self.content, self.layout, self._show = content, Layout(content, visit.language), visit.show
        self.zone = ZoneInfo(content.heading.timezone)

    @property
    def payables(self) -> dict[str, Payable]:
        both = {"payable": self.content.payable, "payable_cooling": self.content.payable_cooling}
        return {key: each for key, each in both.items() if each and each.circuits}

    def heat(self, value: float | None) -> str:
        """An unrounded figure, to the contract's decimals."""
        return self._show.number(value, self.layout.decimals)

    def bound(self, payable: Payable) -> float | None:
        """Of the measured line, where the statement gives one."""
        if payable is self.content.payable:
            return self.content.measured_bound
        first, *others = (self.content.circuits[name].measured for name in payable.circuits)
        return first.bound if first and not others else None

    def rules(self, payable: Payable, line: str) -> list[tuple[list[str], str]]:
        """How a line came about, and in which circuits; none are named if all are alike."""
        circuits = defaultdict(list)
        for name in payable.circuits:
            circuits[self.layout.sentence(self.content.circuits[name].rules[line])].append(name)
        return [(names if len(circuits) > 1 else [], text) for text, names in circuits.items()]

    @staticmethod
    def is_figure(cell: object) -> bool:
        return isinstance(cell, Figure)

    def chart(self, circuit: CircuitSheet) -> charts.Spec:
        label, days = self.layout.label, circuit.days
        hover = [self._hover(day) for day in days]
        common = {
            "type": "bar",
            "x": list(range(len(days))),
            "hoverinfo": "text",
            "hovertext": hover,
        }
        billed = [None if day.heat is None else day.heat - day.left_out for day in days]
        traces = [
            common | {"name": label("measured"), "y": billed, "marker": {"color": "var(--heat)"}}
        ]
        if circuit.totals.substituted:
            hatched = {"shape": "/", "fgcolor": "var(--muted)", "bgcolor": "var(--band)", "size": 6}
            marker = {"color": "var(--band)", "pattern": hatched}
            substituted = [day.substituted for day in days]
            traces.append(
                common | {"name": label("substituted"), "y": substituted, "marker": marker}
            )
        ticks = [self._show.day(day.start, "d MMM") for day in days]
        return charts.figure(
            traces,
            barmode="relative",
            showlegend=len(traces) > 1,
            xaxis={
                "tickvals": common["x"],
                "ticktext": ticks,
                "range": [-0.6, len(days) - 0.4],
                "ticks": "outside",
            },
            yaxis=charts.value_axis(self.layout.unit),
        )

    def _hover(self, day: Row) -> str:
        unit, term = self.layout.unit, self._show.term
        lines = [self._show.day(day.start), f"Q: {self.heat(day.heat)} {unit}"]
        if day.heat_bound is not None:
            lines[1] = f"Q: {self.heat(day.heat)} ± {self.heat(day.heat_bound)} {unit}"
        for name in ("left_out", "substituted"):
            if size := getattr(day, name):
                lines.append(f"{term('columns', name)}: {self.heat(size)} {unit}")
        return "\n".join([*lines, *(term("states", state) for state in day.events)])
