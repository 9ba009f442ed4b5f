"""An explanation, as it is served."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from heatbound.hours.facts import NoteKind
from heatbound.hours.results import CircuitResult
from heatbound.metrology.quantity import Quantity
from heatbound.metrology.setup import Method

Figure = Literal["heat", "supply_mass", "return_mass", "drawn_mass", "imbalance"]
Change = Literal[
    "matched_pair", "better_class", "smaller_meter", "third_meter", "matched_flow_meters"
]


class Term(BaseModel):
    name: str
    method: Method | None = Field(description="Null for what counts once, at the period's ends")
    size: float = Field(description="In the figure's unit, with the method's factor")
    share_percent: float = Field(description="Of the bound; the shares add up to 100")
    meaning: str


class FlagMeaning(BaseModel):
    flag: str
    meaning: str
    hours: int | None = Field(description="How many have it; null if it is the period's own")
    first: datetime | None


class Part(BaseModel):
    """One addend of the figure's equation."""

    name: str
    value: float


class Fluid(BaseModel):
    """What went through a pipe. Means are weighted by mass."""

    pipe: str
    mass_t: float | None = None
    temp_c: float | None
    pressure_mpa: float | None
    density_kg_m3: float | None = None
    enthalpy_kj_kg: float | None
    peak_flow_m3h: float | None = Field(default=None, description="The greatest hourly mean")


class Stretch(BaseModel):
    """A part of the period with one version of the settings."""

    start: datetime
    end: datetime
    since: datetime | None = Field(description="When the version began; null: the beginning")
    settings: dict[str, Any]
    equation: str
    clauses: str
    parts: list[Part] = Field(
        description="Those of all stretches add up to the figure; an imbalance has none"
    )
    method: str
    properties: str
    fluids: list[Fluid]


class Input(BaseModel):
    """Which kind of reading was chosen for one of the equation's inputs."""

    field: str
    source: str
    hours: float


class Assumption(BaseModel):
    kind: str
    text: str


class Advice(BaseModel):
    change: Change
    outcome: Literal["helps", "no_help", "not_applicable"]
    text: str
    changes: list[str] = Field(default=[], description="The settings that were changed")
    bound: float | None = Field(default=None, description="What the figure's bound would have been")
    bound_percent: float | None = None


class BatchRetraction(BaseModel):
    at: datetime
    actor: str
    reason: str


class BatchOrigin(BaseModel):
    id: int
    received_at: datetime
    actor: str
    source: str
    replaces: bool
    reason: str | None
    retracted: BatchRetraction | None = Field(description="Null while the batch is in force")


class Delivery(BaseModel):
    """One arrival of a reading."""

    batch: int
    origin: str | None = Field(description="A collector's topic or address")
    state: Literal["in_force", "conflict", "replaced", "retracted"]
    differs: dict[str, Any] = Field(description="Its values, where they are not those in force")


class ReadingOrigin(BaseModel):
    reading: dict[str, Any] = Field(description="The fields in force")
    position: Literal["inside", "across", "before", "after"] = Field(description="To the period")
    deliveries: list[Delivery]
    set_aside: list[str] = Field(description="Fields that are impossible, or a counter's glitch")
    in_service: bool = Field(description="If not, the reading is ignored")

    @property
    def is_notable(self) -> bool:
        disputed = any(delivery.state != "in_force" for delivery in self.deliveries)
        return disputed or bool(self.set_aside) or self.position != "inside" or not self.in_service


class NoteOrigin(BaseModel):
    kind: NoteKind
    start: datetime
    end: datetime
    value: float | None = Field(description="A leak's mass in t, or cold water's temperature")
    batch: int


class Origins(BaseModel):
    readings_count: int
    notable_count: int = Field(description="Those outside the period, disputed or set aside")
    readings: list[ReadingOrigin] = Field(description="Oldest first; the notable are cut last")
    notes: list[NoteOrigin]
    batches: list[BatchOrigin]


class CircuitExplanation(Origins):
    circuit: str
    result: CircuitResult = Field(description="As the values route serves it")
    terms: list[Term]
    bias: str | None = Field(description="Where the figure's bias comes from")
    flags: list[FlagMeaning]
    stretches: list[Stretch]
    inputs: list[Input]
    assumptions: list[Assumption]
    advice: list[Advice]


class StationFigure(BaseModel):
    name: Literal["heat", "cooling", "drawn_mass"]
    quantity: Quantity
    shares_percent: dict[str, float | None] = Field(description="Each circuit's, of the bound")


class Explanation(BaseModel):
    station: str
    start: datetime
    end: datetime
    figure: Figure
    pending: bool = Field(description="If so, the figures may not yet reflect the readings")
    totals: list[StationFigure] = Field(description="Empty when one circuit was asked for")
    circuits: list[CircuitExplanation]
