from datetime import UTC, datetime
from decimal import Decimal
from math import nan
from zoneinfo import ZoneInfo

import pytest

from heatbound.metrology.quantity import Quantity
from heatbound.web.show import Show

MOSCOW = ZoneInfo("Europe/Moscow")
ENGLISH, RUSSIAN = Show("en", "GJ", None, MOSCOW), Show("ru", "Gcal", ZoneInfo("UTC"), MOSCOW)


def plain(text):
    return text.replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ((1.234567, "GJ", 0.0332), "1.235 ± 0.033 GJ"),
        ((12345.678, "GJ", 254), "12,350 ± 250 GJ"),
        ((1.234567, "GJ", 0.0996), "1.23 ± 0.10 GJ"),
        ((-0.001, "t", 0.5), "0.00 ± 0.50 t"),
        ((10, "GJ", 0.2, -1, 0.1), "10.00 +1.30 −0.20 GJ"),
        ((10, "GJ", 0.2, nan, nan), "10.00 +? −0.20 GJ"),
        ((1.234567, "GJ", nan), "1.235 ± ? GJ"),
        ((0, "GJ", 0), "0 ± 0 GJ"),
    ],
)
def test_a_figure_has_only_the_digits_that_its_bound_supports(figures, shown):
    assert plain(ENGLISH.quantity(Quantity.of(*figures))) == shown


def test_russian_figures_in_the_chosen_unit():
    heat = RUSSIAN.in_heat_unit(Quantity.of(41868, "GJ", 4.1868))
    assert plain(RUSSIAN.quantity(heat)) == "10 000,0 ± 1,0 Гкал"
    assert RUSSIAN.number(Decimal("1.500")) == "1,500"


def test_what_is_missing_is_a_dash():
    shown = [
        ENGLISH.quantity(None),
        ENGLISH.number(nan),
        ENGLISH.percent(None),
        ENGLISH.share(0, 0),
    ]
    assert shown == ["—"] * 4


def test_a_share_is_100_only_when_nothing_is_missing():
    assert [plain(ENGLISH.share(part, 10_000)) for part in (9999, 10_000)] == ["99.9 %", "100 %"]


def test_a_time_is_the_stations_unless_a_zone_is_chosen():
    moment = datetime(2026, 1, 15, 22, tzinfo=UTC)
    assert ENGLISH.time(moment) == "16 Jan 2026, 01:00"
    assert ENGLISH.time(moment.astimezone(ZoneInfo("Asia/Kathmandu"))) == "16 Jan 2026, 03:45"
    assert ENGLISH.offset(moment, "Asia/Kathmandu") == "UTC+5:45"
    assert (RUSSIAN.time(moment, MOSCOW), RUSSIAN.offset(moment)) == ("15 янв. 2026, 22:00", "UTC")
