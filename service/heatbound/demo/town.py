"""The stations of an invented town, and what befalls them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple
from zlib import crc32

from heatbound_collectors.reading import Pipe

MeterClass = Literal["B", "C", "2", "3"]
Use = Literal["homes", "work", "steady"]
# Hourly records or counters that are posted, or else a live link.
Feed = Literal["records", "counters", "mbus", "tv7", "tuf-2000m", "heatbound", "wmbusmeters"]


class Trouble(NamedTuple):
    hours_ago: int
    hours: int | None = None  # None: it goes on
    lost_share: float = 0  # of the circuit's usual flow
    return_rise_k: float = 0


@dataclass(frozen=True)
class Circuit:
    station: str
    name: str  # the station's
    flow_t_h: float  # through the radiators, on an ordinary winter day
    use: Use = "homes"
    meter_class: MeterClass = "C"
    feed: Feed = "records"
    id: str = "heating"
    scheme: str = "closed"
    method: str | None = None  # None: that of its class
    draw_t_h: float = 0
    kind: Literal["heating", "hot_water", "steam", "cooling"] = "heating"
    trouble: Trouble | None = None

    @property
    def path(self) -> str:
        return f"{self.station}/{self.id}"

    @property
    def seed(self) -> int:
        return crc32(self.path.encode())

    @property
    def serial(self) -> str:
        return str(10_000_000 + self.seed % 80_000_000)

    @property
    def is_live(self) -> bool:
        return self.feed not in ("records", "counters")

    @property
    def is_compact(self) -> bool:
        """An EN 1434 meter, with one flow sensor and so no mass balance."""
        return self.meter_class in ("2", "3")

    @property
    def has_gauges(self) -> bool:
        """The others take their pressures from the contract."""
        return not self.is_compact and (
            self.is_live or self.kind == "steam" or self.method == "gum"
        )

    @property
    def metered_pipes(self) -> tuple[Pipe, ...]:
        if self.is_compact or self.scheme == "single-pipe":
            return ("supply",)
        draw: tuple[Pipe, ...] = ("hot_water",) if self.scheme == "open-three-meters" else ()
        return ("supply", "return", *draw)


_TWO, _THREE = "open-two-meters", "open-three-meters"

LEAK = Circuit(
    "mill-lane-8", "8 Mill Lane", 11, trouble=Trouble(20, lost_share=0.06), method="mi-2553"
)
SMALL_LEAK = Circuit(
    "birch-court", "Birch Court", 16, trouble=Trouble(66, lost_share=0.007), method="mi-2553"
)
BURST = Circuit(
    "harbour-street-3", "3 Harbour Street", 13, feed="tv7", trouble=Trouble(31, 3, lost_share=0.35)
)
FOULED = Circuit("market-hall", "Market Hall", 9, "work", trouble=Trouble(44, return_rise_k=11))
SILENT = Circuit("old-chapel", "Old Chapel", 1.6, "work", "2", "mbus")
SWAPPED = Circuit("post-office", "Post Office", 2.8, "work", "2", "counters")
INTERPOLATED = Circuit("ferry-terminal", "Ferry Terminal", 5, "steady", "2", "counters")
MISSING = Circuit("hill-school", "Hill School", 10, "work")
UNBILLABLE = Circuit("tram-depot", "Tram Depot", 14, "work", "B")
REVISED = Circuit("linden-avenue-14", "14 Linden Avenue", 12)
CONFLICT = Circuit("fire-station", "Fire Station", 4, "steady", "B")
DUE_SOON = Circuit("museum", "Town Museum", 3.5, "work", "2")
OVERDUE = Circuit("bus-garage", "Bus Garage", 7, "work", "3")
CUSTOMER = Circuit("linden-avenue-2", "2 Linden Avenue", 14, scheme=_THREE, draw_t_h=1.4)

ZONE_ID = "northgate"
ZONE_CONSUMERS = (
    Circuit("northgate-1", "1 Northgate", 12),
    Circuit("northgate-5", "5 Northgate", 15),
    Circuit("northgate-school", "Northgate School", 8, "work"),
)
ZONE_SOURCE = Circuit("northgate-boilers", "Northgate Boiler House", 35, id="main", method="gum")

CIRCUITS = (
    *(LEAK, SMALL_LEAK, BURST, FOULED, SILENT, SWAPPED, INTERPOLATED, MISSING, UNBILLABLE),
    *(REVISED, CONFLICT, DUE_SOON, OVERDUE, CUSTOMER, ZONE_SOURCE, *ZONE_CONSUMERS),
    Circuit("town-hall", "Town Hall", 8, "work", feed="tv7"),
    Circuit("riverside-flats", "Riverside Flats", 18, feed="heatbound"),
    Circuit("library", "Central Library", 3.2, "work", "2", "mbus"),
    Circuit("nursery", "Meadow Nursery", 2.1, "work", "2", "mbus"),
    Circuit("sports-hall", "Sports Hall", 6, "work", "2", "tuf-2000m"),
    Circuit("orchard-row", "Orchard Row", 2.4, "homes", "2", "wmbusmeters"),
    Circuit("hospital", "District Hospital", 28, "steady", method="gum"),
    Circuit(
        "hospital",
        "District Hospital",
        4,
        id="hot-water",
        scheme=_TWO,
        method="gum",
        draw_t_h=2.6,
        kind="hot_water",
    ),
    Circuit("weavers-yard", "Weavers' Yard", 17, scheme=_TWO, method="mi-2553", draw_t_h=1.8),
    Circuit("student-halls", "Student Halls", 13, meter_class="B", scheme=_THREE, draw_t_h=1.6),
    Circuit(
        "laundry",
        "Quayside Laundry",
        0,
        "work",
        id="hot-water",
        scheme="single-pipe",
        method="mi-2553-max",
        draw_t_h=2.5,
        kind="hot_water",
    ),
    Circuit(
        "dairy",
        "Dairy Steam Plant",
        2.2,
        "work",
        id="steam",
        scheme=_TWO,
        draw_t_h=0.8,
        kind="steam",
    ),
    Circuit("data-centre", "Data Centre", 30, "steady", "2", id="cooling", kind="cooling"),
)


def source_of(circuit: Circuit) -> str:
    is_in_zone = circuit in (ZONE_SOURCE, *ZONE_CONSUMERS)
    return "simulated-boiler-house" if is_in_zone else "simulated-chp"
