import pytest
from CoolProp.CoolProp import PropsSI

from heatbound.errors import InputError
from tests.support.pure import Engine, calculated
from tests.support.site import at, circuit, record, snapshot, station

LIMITS = {"flow": {"percent": 2}, "temperature": {"kelvin": 0.3, "per_degree": 0.005}}
STEAM = {"scheme": "single-pipe", "medium": "steam", "instruments": LIMITS}
SATURATED = STEAM | {"medium": "saturated-steam"}
WITH_CONDENSATE = STEAM | {"scheme": "open-two-meters"}


def gj_t(**state):
    inputs = [item for pair in state.items() for item in pair]
    return PropsSI("H", *inputs, "IF97::Water") / 1e6


COLD = gj_t(T=278.15, P=1.6e6)
SUPERHEATED = gj_t(T=573.15, P=1.1e6)


def steam(hour=0, **fields):
    defaults = {"supply_temp_c": 300, "supply_pressure_mpa": 1.1}
    return record(hour, **{"return_mass_t": None, "return_temp_c": None} | defaults | fields)


def test_steam_goes_from_a_posted_reading_to_the_api(site):
    site.apply(
        station(
            "plant", circuit(**WITH_CONDENSATE | {"instruments": LIMITS | {"flow_upper_m3h": 4000}})
        )
    )
    site.post(steam(circuit="plant/heating", return_mass_t=6, return_temp_c=85))
    total = site.total(0, 1, station="plant")
    condensate = gj_t(T=358.15, P=1.6e6)  # water never takes the steam's pressure
    assert total["heat"]["value"] == pytest.approx(10 * SUPERHEATED - 6 * condensate - 4 * COLD)
    assert (total["drawn_mass"]["value"], total["flags"]) == (4, [])
    assert 2 < total["heat"]["bound_percent"] < 3.5


def test_a_steam_meters_counters_are_served_with_a_bound():
    state = {"supply_temp_c": 300, "supply_pressure_mpa": 1.1}
    readings = [
        snapshot(h, heat_total_gj=30.3 * h, supply_mass_total_t=10 * h, **state) for h in range(3)
    ]
    total = Engine(readings, **STEAM).total(0, 2)
    assert (total.basis, total.heat.value) == ("meter", pytest.approx(60.6))
    assert 2 < total.heat.bound_percent < 3.5


def test_superheated_steam_needs_its_pressure():
    with pytest.raises(InputError, match=r"readings\[0\]: superheated steam needs its pressure"):
        calculated(steam(supply_pressure_mpa=None), **STEAM)
    stored = Engine([steam(supply_pressure_mpa=None)], **STEAM).total(0, 1)
    assert (stored.heat, stored.flags) == (None, ["missing", "missing_input"])
    agreed = calculated(
        steam(supply_pressure_mpa=None), **STEAM, contract_pressure_mpa={"supply": 1.1}
    )
    assert agreed.flags == ["assumed_steam_pressure"]


def test_steam_below_saturation_is_saturated_steam_and_never_water():
    total = calculated(steam(supply_temp_c=170), **STEAM)
    assert total.heat.value == pytest.approx(10 * (gj_t(P=1.1e6, Q=1) - COLD))
    assert total.flags == ["below_saturation"]


def test_water_above_saturation_is_flagged_and_stays_liquid():
    total = calculated(
        record(0, supply_temp_c=140, supply_pressure_mpa=0.2, return_pressure_mpa=0.2)
    )
    assert (total.heat.value, total.flags) == (pytest.approx(3.38, abs=0.01), ["above_saturation"])


@pytest.mark.parametrize("properties", ["iapws-if97", "mi"])
@pytest.mark.parametrize(
    ("fields", "state"),
    [
        ({"supply_temp_c": 180, "supply_pressure_mpa": None}, {"T": 453.15}),
        ({"supply_temp_c": None}, {"P": 1.1e6}),
    ],
)
def test_saturated_steam_takes_a_temperature_or_a_pressure_and_a_dryness(properties, fields, state):
    heat = calculated(steam(dryness=0.9, **fields), **SATURATED, properties=properties).heat
    assert heat.value == pytest.approx(10 * (gj_t(**state, Q=0.9) - COLD), rel=5e-4)
    latent = gj_t(**state, Q=1) - gj_t(**state, Q=0)
    assert heat.budget["dryness"] == pytest.approx(10 * latent * 0.03, rel=2e-3)


def test_with_a_volume_meter_the_dryness_term_is_the_true_change_of_heat():
    def total(dryness):
        reading = steam(
            supply_mass_t=None, supply_volume_m3=900, supply_temp_c=180, dryness=dryness
        )
        return calculated(reading, **SATURATED)

    middle, wetter, drier = total(0.9), total(0.87), total(0.93)
    assert middle.heat.budget["dryness"] == pytest.approx(
        (wetter.heat.value - drier.heat.value) / 2, rel=0.01
    )
    assert (
        middle.supply_mass.lower
        < drier.supply_mass.value
        < wetter.supply_mass.value
        < middle.supply_mass.upper
    )


@pytest.mark.parametrize(
    ("reading", "medium"),
    [
        (steam(supply_temp_c=370, supply_pressure_mpa=20), STEAM),
        (steam(supply_temp_c=650), STEAM),
        (steam(supply_temp_c=320), SATURATED),
        (steam(supply_temp_c=180, dryness=0.5), SATURATED),
    ],
)
def test_mi_2451_is_refused_where_it_fails_and_if97_is_not(reading, medium):
    with pytest.raises(InputError, match="MI 2451's equations are refused"):
        calculated(reading, **medium, properties="mi")
    assert "properties_refused" in Engine([reading], **medium, properties="mi").total(0, 1).flags
    assert calculated(reading, **medium).heat.value > 0


def test_mi_properties_differ_a_little_from_if97():
    for reading, medium in ((record(0), {}), (steam(), STEAM)):
        exact, by_mi = (
            calculated(reading, **medium, properties=p).heat for p in ("iapws-if97", "mi")
        )
        assert 0 < abs(by_mi.value / exact.value - 1) < 2e-3
        assert by_mi.bound == pytest.approx(exact.bound, rel=0.01)


def test_condensate_in_bursts_is_summed_over_its_own_intervals():
    expected = 30 * (SUPERHEATED - COLD) - 25 * (gj_t(T=358.15, P=1.6e6) - COLD)
    burst = {"return_mass_t": 25, "return_temp_c": 85}
    in_the_records = [steam(0, return_mass_t=0), steam(1, return_mass_t=0), steam(2, **burst)]
    apart = [*map(steam, range(3)), {"start": at(2.25), "end": at(2.5), "meter": "c", **burst}]
    for total in (
        calculated(*in_the_records, **WITH_CONDENSATE),
        calculated(*apart, **WITH_CONDENSATE, condensate="intermittent"),
    ):
        assert total.heat.value == pytest.approx(expected)
        assert (total.drawn_mass.value, total.hours.missing) == (pytest.approx(5), 0)
        assert (total.flags, total.heat.bound_percent < 5) == ([], True)
    assert calculated(*apart, **WITH_CONDENSATE).hours.missing == 2.75


def test_cooling_is_positive_and_totalled_apart(lite):
    lite.apply(station("block", circuit("chiller", duty="cooling")))
    chilled = record(0, circuit="block/chiller", supply_temp_c=7, return_temp_c=13)
    lite.post(record(0), chilled)
    (period,) = lite.values(0, 1)["periods"]
    chiller = period["circuits"]["chiller"]
    assert (chiller["heat"]["value"], chiller["flags"]) == (pytest.approx(0.2514, abs=2e-4), [])
    assert period["heat"]["value"] == period["circuits"]["heating"]["heat"]["value"]
    assert period["cooling"]["value"] == chiller["heat"]["value"]
    with pytest.raises(InputError, match="one duty"):
        lite.apply(station("block", circuit("chiller")), since=at(5))


def test_a_flow_band_and_a_pipes_own_limit():
    bands = [{"from_m3h": 0.1, "percent": 5}, {"from_m3h": 5, "percent": 1}]
    limits = {"flow": {"bands": bands}, "temperature": {"kelvin": 0}, "pressure": {"percent": 0}}
    own = limits | {"pipes": {"return": {"flow": {"percent": 3}}}}
    for volume, percent in ((0.01, 5), (4.9, 5), (5, 1), (50, 1)):
        reading = record(0, supply_mass_t=None, supply_volume_m3=volume)
        total = calculated(reading, method="mi-2553", instruments=own)
        assert total.supply_mass.bound_percent == pytest.approx(percent)
        assert total.return_mass.bound_percent == pytest.approx(3)


def test_condensate_that_was_thrown_out_is_missing_and_not_zero():
    counts = [
        snapshot(hour, meter="c", return_mass_total_t=count, return_temp_c=80)
        for hour, count in enumerate([500, 502, 0.5, 2.5])
    ]
    computed = Engine(
        [*map(steam, range(3)), *counts], **WITH_CONDENSATE, condensate="intermittent"
    )
    assert [heat is None for heat in computed.heat_by_hour(0, 3)] == [False, True, False]


@pytest.mark.parametrize("temp_c", [160, 220])
def test_saturated_steam_whose_pressure_contradicts_its_temperature_is_flagged_and_wide(temp_c):
    def total(temp_c):
        reading = steam(
            supply_mass_t=None, supply_volume_m3=500, supply_pressure_mpa=0.8, supply_temp_c=temp_c
        )
        return calculated(reading, **SATURATED)

    agreeing, off = total(170.5), total(temp_c)
    assert (agreeing.flags, off.flags) == ([], ["off_saturation"])
    assert off.heat.bound > 0.75 * abs(off.heat.value - agreeing.heat.value)
